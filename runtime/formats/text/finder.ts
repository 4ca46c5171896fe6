/** Finds the next of some strings in one text, and searches no stretch twice while going forward. */
export class Finder {
  /** The length of what was last found. */
  length = 0;
  private readonly found: number[];
  private searchedFrom = 0;

  /** Of two that start at the same place, the earlier in `needles` wins. */
  constructor(
    private readonly text: string,
    private readonly needles: readonly string[],
  ) {
    this.found = new Array(needles.length).fill(-1);
  }

  /** The text's length if there is none. */
  next(from: number): number {
    const { text, needles, found } = this;
    if (from < this.searchedFrom) found.fill(-1);
    this.searchedFrom = from;
    let first = text.length;
    this.length = 0;
    for (let index = 0; index < needles.length; index++) {
      const needle = needles[index] as string;
      let at = found[index] as number;
      if (at < from) {
        at = text.indexOf(needle, from);
        if (at < 0) at = text.length;
        found[index] = at;
      }
      if (at < first) {
        first = at;
        this.length = needle.length;
      }
    }
    return first;
  }
}
