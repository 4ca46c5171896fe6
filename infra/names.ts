// A TQL name may be `constructor` or `toString`, which every JavaScript object has already.

/** The construct id for a TQL name. CDK keeps a construct's children in a plain object. */
export function constructId(name: string): string {
  if (name === '__proto__')
    throw new Error('A deployed source or store cannot be called __proto__. Rename it.');
  return name in Object.prototype ? `${name}-` : name;
}

/** What a prop gives for a name. */
export function givenFor<T>(
  byName: Readonly<Record<string, T>> | undefined,
  name: string,
): T | undefined {
  return byName && Object.hasOwn(byName, name) ? byName[name] : undefined;
}
