const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "part of that path is not a folder",
  EACCES: "permission denied",
  ECONNRESET: "the connection was cut",
};

/** A sentence such as "Cannot read web/page.txt: permission denied." */
export function describeFileError(verb: string, path: string, error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return `Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`;
}
