export const EXCEPTION_TYPES = [
  'AdapterException',
  'ArithmeticException',
  'ClassCastException',
  'ConnectionException',
  'InvalidDataException',
  'LateEventException',
  'NullPointerException',
  'NumberFormatException',
  'SystemException',
  'UnexpectedDDLException',
  'UnknownException',
] as const;

export type ExceptionType = (typeof EXCEPTION_TYPES)[number];

/** A fault of one event. The event goes to the exception store and the stream goes on. */
export class EventError extends Error {
  constructor(
    readonly type: ExceptionType,
    message: string,
  ) {
    super(message);
  }
}

/** Stops the lane until a person acts. Nothing from the failing event on is committed. */
export class HaltError extends Error {
  override readonly name = 'HaltError';
}

const QUOTED_CHARACTERS_MAX = 80;

/** A value as an error message shows it. */
export function quoted(text: string): string {
  const cut = text.length > QUOTED_CHARACTERS_MAX;
  return JSON.stringify(cut ? `${text.slice(0, QUOTED_CHARACTERS_MAX)}...` : text);
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message)
    return error.errors.map(messageOf).join('; ');
  return error instanceof Error ? error.message || error.name : String(error);
}

export function raise(type: ExceptionType, message: string): never {
  throw new EventError(type, message);
}

/** Ends an exhaustive switch: a forgotten case fails to compile. */
export function unreachable(value: never): never {
  throw new Error(`Unhandled case: ${String((value as { kind?: unknown })?.kind ?? value)}`);
}
