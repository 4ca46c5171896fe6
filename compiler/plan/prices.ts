/** List prices in US dollars in us-east-1, as recorded in 2024. Check them before relying on an estimate. */
export const PRICES = {
  gigabyteSecond: 0.0000133334,
  invocation: 0.2e-6,
  shardHour: 0.015,
  /** Kinesis bills each record by 25 KB. */
  putUnit: 0.014e-6,
  /** DynamoDB on demand: 1 KB written, and 4 KB read. */
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  objectPut: 0.005e-3,
  objectGet: 0.0004e-3,
  queueRequest: 0.4e-6,
  /** Managed Service for Apache Flink: one core, and every application pays for one more. */
  flinkUnitHour: 0.11,
} as const;

export const HOURS_PER_MONTH = 730;

/** At the default memory of 1 GB, Lambda gives this share of a core. */
export const CORE_SHARE = 1024 / 1769;
/** How long a function is taken to wait for one call to another service. */
export const CALL_SECONDS = 0.015;

export function lambdaSeconds(coreSeconds: number, calls: number): number {
  return coreSeconds / CORE_SHARE + calls * CALL_SECONDS;
}

export function lambdaCost(coreSeconds: number, calls: number, invocations: number): number {
  return (
    lambdaSeconds(coreSeconds, calls) * PRICES.gigabyteSecond + invocations * PRICES.invocation
  );
}
