/** avsc without its files and services, which would only add to a bundle. */
declare module 'avsc/etc/browser/avsc-types.js' {
  const avsc: Pick<typeof import('avsc'), 'Type' | 'types'>;
  export default avsc;
}

declare module 'seek-bzip' {
  const bzip: { decode(bytes: Uint8Array): Buffer };
  export default bzip;
}
