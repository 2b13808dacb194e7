import { createContext } from "preact";
import { useContext } from "preact/hooks";

const HUES = 12;
/**
 * It has no factor in common with HUES, so twelve services get twelve different hues, and neighbours get
 * distant ones.
 */
const STRIDE = 5;

/** The policy's services, in order. */
export const ServiceNames = createContext<readonly string[]>([]);

/** The class that gives a service its colour, the same on every page. */
export function useHue(service: string): string {
  return `hue-${((useContext(ServiceNames).indexOf(service) + 1) * STRIDE) % HUES}`;
}
