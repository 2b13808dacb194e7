// A FAT12 volume of 128 KiB: a boot sector, two copies of the table, one sector of directory, and
// then the files, in clusters of one sector. That is ample for 32 KiB of user data.

const SECTOR = 512;
const SECTORS = 256;
const [FIRST_TABLE, DIRECTORY, DATA] = [1, 3, 4];
const ENTRY = 32;
const FIXED_DISK = 0xf8;
const END_OF_CHAIN = 0xfff;
/** 1 January 1980, so that the same files always give the same image. */
const EPOCH = (1 << 5) | 1;
/** Where a long-name entry keeps each of its thirteen characters. */
const NAME_OFFSETS = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];

/** Names are ASCII, of at most thirteen characters. */
export function fatImage(label: string, files: Readonly<Record<string, Uint8Array>>): Buffer {
  const image = Buffer.alloc(SECTORS * SECTOR);
  writeBootSector(image, label.padEnd(11));
  const chain = [0xf00 | FIXED_DISK, END_OF_CHAIN];
  const entries = [shortEntry(label.padEnd(11), 0x08, 0, 0)];
  for (const [index, [name, content]] of Object.entries(files).entries()) {
    const clusters = Math.ceil(content.length / SECTOR);
    const first = clusters > 0 ? chain.length : 0;
    image.set(content, (DATA + chain.length - 2) * SECTOR);
    for (let left = clusters; left > 0; left--) chain.push(left === 1 ? END_OF_CHAIN : chain.length + 1);
    const alias = `${name.toUpperCase().slice(0, 6)}~${index + 1}`.padEnd(11);
    entries.push(longEntry(name, alias), shortEntry(alias, 0x20, first, content.length));
  }
  // Two twelve-bit links share three bytes.
  const table = Buffer.alloc(SECTOR);
  for (let at = 0; at < chain.length; at += 2)
    table.writeUIntLE((chain[at] ?? 0) | ((chain[at + 1] ?? 0) << 12), at * 1.5, 3);
  image.set(Buffer.concat([table, table]), FIRST_TABLE * SECTOR);
  image.set(Buffer.concat(entries), DIRECTORY * SECTOR);
  return image;
}

function writeBootSector(image: Buffer, label: string): void {
  image.set([0xeb, 0x3c, 0x90]);
  image.write("PLANNER ", 3);
  const fields: [offset: number, bytes: number, value: number][] = [
    [11, 2, SECTOR],
    [13, 1, 1], // sectors in a cluster
    [14, 2, FIRST_TABLE],
    [16, 1, DIRECTORY - FIRST_TABLE], // copies of the table
    [17, 2, SECTOR / ENTRY],
    [19, 2, SECTORS],
    [21, 1, FIXED_DISK],
    [22, 2, 1], // sectors in a table
    [24, 2, 32], // sectors in a track
    [26, 2, 2], // heads
    [36, 1, 0x80], // drive number
    [38, 1, 0x29], // says that a serial number, a label and a type follow
    [39, 4, 1],
    [510, 2, 0xaa55],
  ];
  for (const [offset, bytes, value] of fields) image.writeUIntLE(value, offset, bytes);
  image.write(`${label}FAT12   `, 43);
}

function shortEntry(name: string, attributes: number, cluster: number, size: number): Buffer {
  const entry = Buffer.alloc(ENTRY);
  entry.write(name);
  entry[11] = attributes;
  for (const offset of [16, 18, 24]) entry.writeUInt16LE(EPOCH, offset);
  entry.writeUInt16LE(cluster, 26);
  entry.writeUInt32LE(size, 28);
  return entry;
}

function longEntry(name: string, alias: string): Buffer {
  const entry = Buffer.alloc(ENTRY);
  entry[0] = 0x41; // the first entry of the name, and the last
  entry[11] = 0x0f;
  entry[13] = Buffer.from(alias).reduce((sum, byte) => (((sum & 1) << 7) + (sum >> 1) + byte) & 0xff, 0);
  for (const [at, offset] of NAME_OFFSETS.entries())
    entry.writeUInt16LE(at < name.length ? name.charCodeAt(at) : at === name.length ? 0 : 0xffff, offset);
  return entry;
}
