import { z } from "zod";
import { formatAddress, originOf, parseAddress, parseRange } from "../base/addresses.ts";
import { formatDuration, formatSize, parseDuration, parseSize } from "../base/units.ts";

/**
 * How a fleet file may spell a value whose strict form is text. Each function returns the strict
 * spelling, or undefined to leave the text for the schema to refuse.
 */
export const spellings = z.registry<{ tidy: (text: string) => string | undefined }>();

function spelled<S extends z.ZodType>(schema: S, tidy: (text: string) => string | undefined): S {
  spellings.add(schema, { tidy: (text) => tidy(text.trim()) });
  return schema;
}

function through<T>(parse: (text: string) => T | undefined, format: (value: T) => string) {
  return (text: string): string | undefined => {
    const value = parse(text);
    return value === undefined ? undefined : format(value);
  };
}

/** Safe in a path, a header and an environment variable. */
export const Name = z
  .string()
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$/,
    'must start with a letter or digit, and have at most 63 of ASCII letters, digits, ".", "_" and "-"',
  );

export const Id = z.string().regex(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/, "must be an id");
export const Digest = z.string().regex(/^[0-9a-f]{32}$/, "must be a digest");
export const Count = z.int().min(0);
export const Generation = z.int().min(1);
export const EpochMs = z.number().describe("Milliseconds since 1970.");
export const Timestamp = z.iso.datetime();
export const PortNumber = z.int().min(1).max(65535);

/** No process and no database can take a NUL. */
export const Text = z.string().refine((text) => !text.includes("\0"), "must not contain a NUL character");
export const Comment = Text.max(2000);

/** Composed, so that two labels which look alike are alike. */
export const Label = spelled(Text.min(1).max(200), (text) => text.normalize("NFC"));

export const VariableName = z
  .string()
  .regex(/^(?!__proto__$)[A-Za-z_][A-Za-z0-9_.-]*$/, 'must be a variable name, such as "LOG_LEVEL"');

const DURATION_HINT = 'must be a duration with a unit, such as "500ms", "10s" or "1m30s"';
export const Duration = spelled(
  z.string().regex(/^(\d{1,6}(ms|[dhms])){1,5}$/, DURATION_HINT),
  through(parseDuration, formatDuration),
);

const SIZE_HINT = 'must be a size with a unit, such as "256MiB" or "2GiB"';
export const Size = spelled(
  z.string().regex(/^\d{1,15}([KMGT]i?)?B$/, SIZE_HINT),
  through(parseSize, formatSize),
);

export const Base64 = spelled(
  z
    .string()
    .regex(/^[A-Za-z0-9+/]*={0,2}$/, "must be base64")
    .refine((text) => text.length % 4 === 0, "must be base64, with its padding"),
  (text) => text.replace(/\s/g, ""),
);

export const Budget = spelled(
  z.string().regex(/^(\d{1,7}|(100|\d{1,2})%)$/, 'must be a count or a percentage, such as 2 or "25%"'),
  (text) => text.replace(/\s+%$/, "%"),
);

export const PortChoice = spelled(
  z
    .string()
    .refine(
      (text) => text === "auto" || (/^[1-9]\d{0,4}$/.test(text) && Number(text) <= 65535),
      'must be "auto" or a port from 1 to 65535',
    ),
  (text) => text.toLowerCase(),
);

const SIGNALS = /^SIG(HUP|INT|QUIT|KILL|USR1|USR2|TERM|WINCH)$/;
export const Signal = spelled(
  z
    .string()
    .regex(SIGNALS, "must be SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGWINCH or SIGKILL"),
  (text) => text.toUpperCase().replace(/^(SIG)?/, "SIG"),
);

export const Host = spelled(
  z.string().regex(/^[A-Za-z0-9:][A-Za-z0-9.:_-]{0,252}$/, "must be an IP address or a host name"),
  (text) => through(parseAddress, formatAddress)(text.replace(/^\[|\]$/g, "")) ?? text.toLowerCase(),
);

export const PoolEntry = spelled(
  z
    .string()
    .refine(
      (text) => parseRange(text) !== undefined,
      'must be an address, a rising range such as "10.0.0.1-10.0.0.9", or a block that starts on its boundary, such as "10.0.1.0/29"',
    ),
  (text) => text.replace(/\s*-\s*/, "-").toLowerCase(),
);

export const AgentUrl = spelled(
  z
    .string()
    .refine(
      (text) => originOf(text) === text,
      'must be an address with no path, such as "https://10.0.0.5:7100"',
    ),
  originOf,
);
