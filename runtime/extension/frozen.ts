// A processor's field that changed would be lost at the next cold start, and differ between lanes.

const MUTATORS = ['set', 'add', 'delete', 'clear'];

function refuseChange(): never {
  throw new TypeError('Cannot change a collection that is a read only property');
}

/** Freezes the instance and the plain data in its fields. Instances of other classes are left alone. */
export function frozen<Instance extends object>(instance: Instance): Instance {
  const reached = new Set<object>([instance]);
  for (const value of reached) {
    const isCollection = value instanceof Map || value instanceof Set;
    const parts = isCollection
      ? value.values()
      : Object.values(Object.getOwnPropertyDescriptors(value)).map((property) => property.value);
    for (const part of parts) if (isPlainData(part)) reached.add(part);
    if (isCollection && Object.isExtensible(value)) {
      for (const name of MUTATORS)
        if (name in value) Object.defineProperty(value, name, { value: refuseChange });
    }
    Object.freeze(value);
  }
  return instance;
}

function isPlainData(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return [Object, Array, Map, Set].some((type) => type.prototype === prototype);
}
