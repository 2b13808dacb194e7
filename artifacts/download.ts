import type { TaskEither } from "fp-ts/lib/TaskEither.js";
import type { Artifact } from "../schema/artifact.ts";
import type { Failure } from "../schema/failure.ts";
import type { ArtifactContext } from "./context.ts";
import { catchRefusal, orRefuse } from "./refusal.ts";
import { saveVerified } from "./save-verified.ts";

/** Writes a stored artifact's tarball to a file, and verifies it. */
export function downloadArtifact(
  { store, progress }: ArtifactContext,
  { name, version, size, integrity }: Artifact,
  file: string,
): TaskEither<Failure, void> {
  return catchRefusal(async () => {
    const bytes = orRefuse(await store.download({ name, version }));
    await saveVerified(progress.transfer("Downloading", size, bytes), file, integrity, `${name}@${version}`);
  });
}
