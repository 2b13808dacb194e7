/** A reason, fit to report, why a zone cannot start or be cleaned up. */
export class ZoneError extends Error {}
