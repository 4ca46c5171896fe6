import type { ConnectorContext } from '../connector.ts';
import type { ConnectionProperties } from '../database/address.ts';
import type { EventOptions } from './emitter.ts';
import type { LogReaderSetting } from './reader.ts';

/** What every reader of a database's changes declares. */
export interface ChangeProperties {
  readonly Tables: string;
  readonly ExcludedTables?: string;
  readonly InitialSnapshot: boolean;
  readonly FilterTransactionBoundaries: boolean;
  readonly SendBeforeImage: boolean;
  readonly Compression: boolean;
  readonly CDDLCapture: boolean;
  readonly CDDLAction: 'Process' | 'Ignore' | 'Halt' | 'Quiesce';
}

/** What PostgreSQLReader and MySQLReader both declare. */
export interface LogProperties extends ChangeProperties, ConnectionProperties {
  readonly BidirectionalMarkerTable?: string;
}

export function haltsOnDdl({ CDDLCapture, CDDLAction }: ChangeProperties): boolean {
  return CDDLCapture && (CDDLAction === 'Halt' || CDDLAction === 'Quiesce');
}

export function eventOptions(
  properties: ChangeProperties,
  statesUnchangedKey: boolean,
): EventOptions {
  return {
    boundaries: !properties.FilterTransactionBoundaries,
    ddl: properties.CDDLCapture && properties.CDDLAction === 'Process',
    beforeImages: properties.SendBeforeImage,
    compression: properties.Compression,
    statesUnchangedKey,
  };
}

export function readerSetting(
  { environment, component, properties }: ConnectorContext<LogProperties>,
  statesUnchangedKey: boolean,
): Omit<LogReaderSetting, 'connect'> {
  return {
    environment,
    component,
    initialSnapshot: properties.InitialSnapshot,
    haltsOnDdl: haltsOnDdl(properties),
    selection: JSON.stringify([properties.Tables, properties.ExcludedTables ?? '']),
    events: eventOptions(properties, statesUnchangedKey),
  };
}
