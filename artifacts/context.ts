import type { Artifact } from "../schema/artifact.ts";
import type { Result } from "../schema/failure.ts";

export type ArtifactName = Pick<Artifact, "name" | "version">;
export type ArtifactContent = Pick<Artifact, "integrity" | "size">;

/** Where artifacts are kept. */
export interface ArtifactStore {
  /** Undefined if no artifact has this name and version. */
  find(name: ArtifactName): Promise<Result<Artifact | undefined>>;
  upload(
    name: ArtifactName,
    content: ArtifactContent,
    bytes: AsyncIterable<Uint8Array>,
  ): Promise<Result<unknown>>;
  download(name: ArtifactName): Promise<Result<AsyncIterable<Uint8Array>>>;
}

/** Is told how the work is going. What to show of it is the caller's choice. */
export interface Progress {
  /** A phase of a build has ended. */
  phase(outcome: string): void;
  /** Resolves as `work` does, which may take long. */
  during<T>(activity: string, work: Promise<T>): Promise<T>;
  /** Passes the bytes through. `totalBytes` is 0 if it is not known. */
  transfer(activity: string, totalBytes: number, bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
}

/** What building, pulling and fetching an artifact need from their caller. */
export interface ArtifactContext {
  readonly store: ArtifactStore;
  readonly progress: Progress;
}
