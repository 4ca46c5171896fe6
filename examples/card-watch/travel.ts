import type { Aggregate, Context, Integer, Processor } from 'tqlc/extension';

const EARTH_RADIUS_KILOMETRES = 6371;
const HOUR_MILLIS = 3_600_000;

interface Payment {
  card: string;
  town: string;
}

interface Town {
  name: string;
  latitude: number;
  longitude: number;
}

interface Sighting {
  town: Town;
  time: Date;
}

interface Jump {
  card: string;
  origin: string;
  destination: string;
  kilometres: Integer;
}

function kilometresBetween(from: Town, to: Town): number {
  const radians = (degrees: number): number => (degrees * Math.PI) / 180;
  const northward = Math.sin(radians(to.latitude - from.latitude) / 2) ** 2;
  const eastward = Math.sin(radians(to.longitude - from.longitude) / 2) ** 2;
  const narrowing = Math.cos(radians(from.latitude)) * Math.cos(radians(to.latitude));
  return 2 * EARTH_RADIUS_KILOMETRES * Math.asin(Math.sqrt(northward + narrowing * eastward));
}

/** Remembers where each card was last seen. */
export class TravelCheck implements Processor<Payment, Jump, Sighting, Town> {
  constructor(private readonly properties: { kilometresPerHour: number }) {}

  process(payment: Payment, context: Context<Jump, Sighting, Town>): void {
    const town = context.lookup(payment.town);
    if (!town) throw new Error(`There is no town ${payment.town}`);
    const last = context.state;
    context.state = { town, time: context.now };
    if (!last) return;

    const kilometres = Math.round(kilometresBetween(last.town, town));
    const hours = (context.now.getTime() - last.time.getTime()) / HOUR_MILLIS;
    if (kilometres > hours * this.properties.kilometresPerHour) {
      context.send({
        card: payment.card,
        origin: last.town.name,
        destination: town.name,
        kilometres,
      });
    }
  }
}

export function route(origin: string, destination: string): string {
  return `${origin} to ${destination}`;
}

export class Median implements Aggregate<number, number> {
  private readonly values: number[] = [];

  add(value: number): void {
    this.values.push(value);
  }

  result(): number {
    const sorted = this.values.toSorted((left, right) => left - right);
    const middle = (sorted.length - 1) / 2;
    return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
  }
}
