/** What instrumented code consults. With no mutant active, it notes those that could have made a difference. */
export const mutation = {
  active: -1,
  reached: new Set(),

  isActive(id) {
    if (this.active < 0) this.reached.add(id);
    return this.active === id;
  },

  /** A condition that is forced to the value that it has anyway changes nothing. */
  noteUnless(forced, id, value) {
    if (this.active < 0 && value !== forced) this.reached.add(id);
    return value;
  },
};
