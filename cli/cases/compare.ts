import { Decimal } from '../../runtime/values/decimal.ts';
import { JsonNumber, type JsonValue, writeJson } from '../../runtime/values/json.ts';

const RELATIVE_TOLERANCE = 1e-9;

function numberText(value: JsonValue): string | undefined {
  return value instanceof JsonNumber
    ? value.text
    : typeof value === 'number'
      ? String(value)
      : undefined;
}

/** Whole numbers must be equal in every digit; other numbers within the tolerance. */
function sameNumber(left: string, right: string): boolean {
  if (/^-?\d+$/.test(left) && /^-?\d+$/.test(right))
    return Decimal.parse(left).compare(Decimal.parse(right)) === 0;
  const [a, b] = [Number(left), Number(right)];
  return Math.abs(a - b) <= RELATIVE_TOLERANCE * Math.max(Math.abs(a), Math.abs(b));
}

function same(left: JsonValue, right: JsonValue): boolean {
  const [leftNumber, rightNumber] = [numberText(left), numberText(right)];
  if (leftNumber !== undefined && rightNumber !== undefined)
    return sameNumber(leftNumber, rightNumber);
  if (Array.isArray(left) && Array.isArray(right)) {
    return (
      left.length === right.length &&
      left.every((item, index) => same(item, right[index] as JsonValue))
    );
  }
  if (left instanceof Map && right instanceof Map) {
    return (
      left.size === right.size &&
      [...left].every(
        ([name, member]) => right.has(name) && same(member, right.get(name) as JsonValue),
      )
    );
  }
  return left === right;
}

export interface Difference {
  readonly missing: readonly string[];
  readonly unexpected: readonly string[];
}

/** Compares rows as multisets. */
export function compareRows(
  expected: readonly JsonValue[],
  actual: readonly JsonValue[],
): Difference {
  const unmatched = new Map<string, JsonValue[]>();
  for (const row of actual)
    if (!unmatched.get(writeJson(row))?.push(row)) unmatched.set(writeJson(row), [row]);
  // Rows with the same text pair off first, which leaves few for the slow comparison.
  const inexact = expected.filter((row) => unmatched.get(writeJson(row))?.pop() === undefined);
  const rest = [...unmatched.values()].flat();
  const missing = inexact.filter((row) => {
    const index = rest.findIndex((other) => same(row, other));
    if (index >= 0) rest.splice(index, 1);
    return index < 0;
  });
  return { missing: missing.map(writeJson), unexpected: rest.map(writeJson) };
}
