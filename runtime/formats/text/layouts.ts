import { Layout } from '../../values/dynamic.ts';

/** Makes the layouts of records that name their own values. Like records in a row share one. */
export function layoutMaker(): (names: readonly string[]) => Layout {
  let last = new Layout([]);
  return (names) => {
    const { columns } = last;
    if (columns.length !== names.length || columns.some(({ name }, at) => name !== names[at]))
      last = new Layout(names.map((name) => ({ name, sourceType: 'text' })));
    return last;
  };
}
