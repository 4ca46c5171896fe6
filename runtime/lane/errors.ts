/** Another invocation committed first. The work is done again from the stored head. */
export class ConflictError extends Error {
  override readonly name = 'ConflictError';
}

/** The input is early: something else must happen first, and then a retry will succeed. */
export class NotYetError extends Error {
  override readonly name = 'NotYetError';
}
