import type { BigDecimal, Integer } from 'tqlc/extension';
import type { Described, Order } from './shapes.js';

export * from './text';

export const next = (id: bigint): bigint => id + 1n;
export const digits = (price: BigDecimal): Integer => price.length;
export const total = (...parts: number[]): number => parts.reduce((sum, part) => sum + part);

export function nextDay(time: Date): Date {
  time.setUTCDate(time.getUTCDate() + 1);
  return time;
}

export function half(count: Integer): Integer {
  if (count < 0) throw new Error(`${count} is negative`);
  return count / 2;
}

export default function describe({ quantity, name }: Order): Described {
  return { words: [String(quantity), name ?? ''] };
}

export async function neverCalled(callback: () => void) {
  callback();
}
