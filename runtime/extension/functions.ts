// Makes an imported function into one that generated code can call.
import { inspect } from 'node:util';
import { EventError, EXCEPTION_TYPES, messageOf } from '../values/errors.ts';
import type { TqlType } from '../values/types.ts';
import type { Zone } from '../values/zone.ts';
import { type Converter, fromUser, toUser } from './values.ts';

export interface UserParameter {
  readonly type: TqlType;
  /** What a null argument does: keeps the call from being made, or arrives as one of these. */
  readonly ifNull: 'skip' | 'null' | 'undefined';
}

/** One call's view of a function: it has a parameter for each argument. */
export interface UserSignature {
  readonly name: string;
  readonly parameters: readonly UserParameter[];
  readonly returns: TqlType;
}

/** Whatever user code throws is a fault of the event. An error's name may choose its class. */
export function faultOf(name: string, error: unknown): EventError {
  const named = EXCEPTION_TYPES.find((type) => error instanceof Error && error.name === type);
  const type = error instanceof EventError ? error.type : (named ?? 'UnknownException');
  const isPlainObject = typeof error === 'object' && !(error instanceof Error);
  return new EventError(
    type,
    `${name}: ${isPlainObject ? inspect(error, { breakLength: Number.POSITIVE_INFINITY }) : messageOf(error)}`,
  );
}

/** The function gives undefined where a null means that there is to be no call. */
export function argumentConverter(
  { parameters }: UserSignature,
  zone: Zone,
): (values: readonly unknown[]) => unknown[] | undefined {
  const converters = parameters.map(({ type }) => toUser(type, zone));
  return (values) => {
    if (parameters.some(({ ifNull }, index) => ifNull === 'skip' && values[index] === null))
      return undefined;
    return parameters.map(({ ifNull }, index) =>
      values[index] === null && ifNull === 'undefined'
        ? undefined
        : (converters[index] as Converter)(values[index]),
    );
  };
}

export function userFunction(
  implementation: (...values: unknown[]) => unknown,
  signature: UserSignature,
  zone: Zone,
): (...values: unknown[]) => unknown {
  const convertArguments = argumentConverter(signature, zone);
  const convertResult = fromUser(signature.returns, zone);
  return (...values) => {
    try {
      const given = convertArguments(values);
      return given ? convertResult(implementation(...given)) : null;
    } catch (error) {
      throw faultOf(signature.name, error);
    }
  };
}
