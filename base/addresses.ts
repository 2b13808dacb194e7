import ipaddr from "ipaddr.js";

/** Addresses are numbers on one line, IPv6 after IPv4, so a range is two numbers whatever its size. */
export interface AddressRange {
  readonly first: bigint;
  readonly last: bigint;
}

const IPV6_START = 1n << 128n;
const OCTET = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);

export function parseAddress(text: string): bigint | undefined {
  const octets = IPV4.exec(text);
  if (octets) {
    return BigInt(
      ((Number(octets[1]) * 256 + Number(octets[2])) * 256 + Number(octets[3])) * 256 + Number(octets[4]),
    );
  }
  if (text.includes("%") || !ipaddr.IPv6.isValid(text)) return undefined;
  return IPV6_START + ipaddr.IPv6.parse(text).parts.reduce((sum, part) => (sum << 16n) + BigInt(part), 0n);
}

export function formatAddress(value: bigint): string {
  if (value < IPV6_START) {
    const number = Number(value);
    return `${number >>> 24}.${(number >>> 16) & 255}.${(number >>> 8) & 255}.${number & 255}`;
  }
  const parts = Array.from({ length: 8 }, (_, index) =>
    Number((value >> BigInt(112 - 16 * index)) & 0xffffn),
  );
  return new ipaddr.IPv6(parts).toRFC5952String();
}

/** Reads one address, `first-last`, or a CIDR block. */
export function parseRange(text: string): AddressRange | undefined {
  if (text.includes("/")) return parseBlock(text);
  const [from = "", to = from, ...extra] = text.split("-");
  const first = parseAddress(from);
  const last = parseAddress(to);
  if (first === undefined || last === undefined || extra.length > 0) return undefined;
  return first <= last && first < IPV6_START === last < IPV6_START ? { first, last } : undefined;
}

/** A block leaves out the addresses that no host may take: the network's own, and IPv4's broadcast. */
function parseBlock(text: string): AddressRange | undefined {
  const [, base = "", prefix] = /^(.+)\/(\d{1,3})$/.exec(text) ?? [];
  const start = parseAddress(base);
  if (start === undefined) return undefined;
  const isIpv4 = start < IPV6_START;
  const hostBits = (isIpv4 ? 32 : 128) - Number(prefix);
  if (hostBits < 0) return undefined;
  const size = 1n << BigInt(hostBits);
  if (start % size !== 0n) return undefined;
  if (size <= 2n) return { first: start, last: start + size - 1n };
  return { first: start + 1n, last: start + size - (isIpv4 ? 2n : 1n) };
}

/** Of a pool that a schema has passed. */
export function rangesOf(pool: readonly string[]): readonly AddressRange[] {
  return pool.flatMap((text) => parseRange(text) ?? []);
}

export function contains(ranges: readonly AddressRange[], address: string): boolean {
  const value = parseAddress(address);
  return value !== undefined && ranges.some(({ first, last }) => first <= value && value <= last);
}

/** The scheme, host and port of a server, with `http://` supplied where it was left out. */
export function originOf(text: string): string | undefined {
  const full = text.includes("://") ? text : `http://${text}`;
  if (!URL.canParse(full)) return undefined;
  const url = new URL(full);
  return /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` ? url.origin : undefined;
}

export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[|\]$/g, "");
  return bare === "localhost" || (ipaddr.isValid(bare) && ipaddr.process(bare).range() === "loopback");
}
