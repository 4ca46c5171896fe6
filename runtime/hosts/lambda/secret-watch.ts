/** Secrets Manager charges by the call, and a failing stage is retried every second or so. */
export const SECRET_CHECK_MILLIS = 60_000;

/** Notices that a secret has been rotated or mended. Retries keep a process warm, and the old value with it. */
export class SecretWatch {
  private readonly values = new Map<string, string>();
  private checkedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly fetch: (name: string) => Promise<string>,
    private readonly now: () => number,
  ) {}

  readonly read = async (name: string): Promise<string> => {
    const value = await this.fetch(name);
    // The first value is the one that a connector may still hold.
    if (!this.values.has(name)) this.values.set(name, value);
    return value;
  };

  /** Whether any that has been read now has another value. One that cannot be read counts as unchanged. */
  async hasChanged(): Promise<boolean> {
    if (this.now() - this.checkedAt < SECRET_CHECK_MILLIS) return false;
    this.checkedAt = this.now();
    for (const [name, value] of this.values)
      if ((await this.fetch(name).catch(() => value)) !== value) return true;
    return false;
  }
}
