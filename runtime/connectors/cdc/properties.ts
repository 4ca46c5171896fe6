import type { ConnectorContext } from '../connector.ts';
import type { ConnectionProperties } from '../database/address.ts';
import type { LogReaderSetting } from './reader.ts';

/** What PostgreSQLReader and MySQLReader both declare. */
export interface LogProperties extends ConnectionProperties {
  readonly Tables: string;
  readonly ExcludedTables?: string;
  readonly InitialSnapshot: boolean;
  readonly FilterTransactionBoundaries: boolean;
  readonly SendBeforeImage: boolean;
  readonly Compression: boolean;
  readonly CDDLCapture: boolean;
  readonly CDDLAction: 'Process' | 'Ignore' | 'Halt' | 'Quiesce';
  readonly BidirectionalMarkerTable?: string;
}

export function readerSetting(
  { environment, component, properties }: ConnectorContext<LogProperties>,
  statesUnchangedKey: boolean,
): Omit<LogReaderSetting, 'connect'> {
  const { CDDLCapture: captures, CDDLAction: action } = properties;
  return {
    environment,
    component,
    initialSnapshot: properties.InitialSnapshot,
    haltsOnDdl: captures && (action === 'Halt' || action === 'Quiesce'),
    selection: JSON.stringify([properties.Tables, properties.ExcludedTables ?? '']),
    events: {
      boundaries: !properties.FilterTransactionBoundaries,
      ddl: captures && action === 'Process',
      beforeImages: properties.SendBeforeImage,
      compression: properties.Compression,
      statesUnchangedKey,
    },
  };
}
