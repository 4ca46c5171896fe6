import { Layout, type WAEvent } from '../../values/dynamic.ts';

const OWN_NAME_TYPE = 'text';

/** Makes the layouts of records that name their own values. Like records in a row share one. */
export function layoutMaker(): (names: readonly string[]) => Layout {
  let last = new Layout([]);
  return (names) => {
    const { columns } = last;
    if (columns.length !== names.length || columns.some(({ name }, at) => name !== names[at]))
      last = new Layout(names.map((name) => ({ name, sourceType: OWN_NAME_TYPE })));
    return last;
  };
}

/** Whether the event is such a record, whose values have no fixed positions. A table's row has an operation. */
export function namesOwnValues(event: WAEvent): boolean {
  return (
    event.layout?.columns[0]?.sourceType === OWN_NAME_TYPE && !event.metadata.has('OperationName')
  );
}
