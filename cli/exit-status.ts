/** 0 done, 1 error, 2 differences, 3 not converged. */
export type ExitStatus = 0 | 1 | 2 | 3;
