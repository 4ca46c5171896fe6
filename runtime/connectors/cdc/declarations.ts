import { scalar } from '../../values/types.ts';
import { UTC } from '../../values/zone.ts';
import type { Properties } from '../connector.ts';
import {
  CONNECTION_PROPERTIES,
  checkConnection,
  checkTablePatterns,
  IGNORED_CONNECTION_PROPERTIES,
} from '../database/connection-properties.ts';
import { requireOneTable } from '../database/table-patterns.ts';
import {
  type AdapterDeclaration,
  checkText,
  type PropertyProblem,
  type ReaderDeclaration,
} from '../declaration.ts';
import { CHANGE_PROPERTIES, checkOneStart } from './change-properties.ts';
import { DMS_ADAPTERS } from './dms/declarations.ts';
import { parseStartPosition, parseStartTimestamp } from './mysql/places.ts';
import { parseLsn } from './postgresql/lsn.ts';
import { slotName } from './postgresql/names.ts';
import { UNLOGGED_ACTIONS } from './properties.ts';

const LOG_PROPERTIES = {
  ...CONNECTION_PROPERTIES,
  ...CHANGE_PROPERTIES,
  FilterTransactionBoundaries: {
    type: 'boolean',
    default: true,
    summary: 'False adds BEGIN and COMMIT events around each transaction.',
  },
  BidirectionalMarkerTable: {
    type: 'text',
    summary: "Transactions that change this table are DatabaseWriter's own, and are left out.",
  },
  UnloggedChanges: {
    type: 'text',
    default: 'Halt',
    choices: UNLOGGED_ACTIONS,
    summary:
      'What to do when rows change and the log does not show them, as when a partition is dropped. Copy truncates the table and gives its rows again.',
  },
  PollSeconds: {
    type: 'integer',
    default: 5,
    summary: 'Deployed, the pause after the end of the log has been reached, from 1 to 60.',
  },
} as const;

const POLL_SECONDS_MAX = 60;

const LOG_READER = {
  role: 'reader',
  events: scalar('WAEvent'),
  unit: 'message',
  resources: ({ PollSeconds }) => [{ kind: 'poll', intervalSeconds: Number(PollSeconds) }],
} as const satisfies Partial<ReaderDeclaration>;

function checkLogProperties(properties: Properties): PropertyProblem[] {
  const seconds = Number(properties.PollSeconds);
  const message = `PollSeconds must be from 1 to ${POLL_SECONDS_MAX}, and cannot come from a vault`;
  const copiesBothWays =
    properties.UnloggedChanges === 'Copy' && properties.BidirectionalMarkerTable !== undefined;
  const loss = "With BidirectionalMarkerTable, Copy would erase the other side's own changes";
  return [
    ...(copiesBothWays ? [{ property: 'UnloggedChanges', message: loss }] : []),
    ...checkTablePatterns(properties),
    ...checkText(properties, 'BidirectionalMarkerTable', requireOneTable),
    ...(seconds >= 1 && seconds <= POLL_SECONDS_MAX ? [] : [{ property: 'PollSeconds', message }]),
  ];
}

export const CDC_ADAPTERS: readonly AdapterDeclaration[] = [
  {
    ...LOG_READER,
    name: 'PostgreSQLReader',
    aliases: ['PostgresReader'],
    summary:
      'Reads the changes to PostgreSQL tables by logical replication. It creates its slot and publication if they are missing.',
    module: 'connectors/cdc/postgresql/reader',
    factory: 'createPostgresReader',
    properties: {
      ...LOG_PROPERTIES,
      ReplicationSlotName: {
        type: 'text',
        default: 'striim_slot',
        aliases: ['SlotName'],
        summary: 'A pgoutput slot that nothing else reads.',
      },
      PublicationName: {
        type: 'text',
        aliases: ['Publication'],
        summary: "The publication that has the tables. The slot's name, unless given.",
      },
      StartLSN: {
        type: 'text',
        summary: 'Where a new application starts, as 0/16B3748, if later than the slot.',
      },
    },
    ignored: [...IGNORED_CONNECTION_PROPERTIES, 'PostgresConfig', 'CDDLTrackingTable', 'FetchSize'],
    check: (properties) => [
      ...checkConnection(properties, 'postgresql'),
      ...checkLogProperties(properties),
      ...checkText(properties, 'ReplicationSlotName', slotName),
      ...checkText(properties, 'StartLSN', parseLsn),
      ...checkOneStart(properties, ['StartLSN']),
    ],
  },
  {
    ...LOG_READER,
    name: 'MySQLReader',
    aliases: ['MariaDBReader'],
    summary:
      'Reads the changes to MySQL or MariaDB tables from the binlog. Also called MariaDBReader.',
    module: 'connectors/cdc/mysql/reader',
    factory: 'createMysqlReader',
    properties: {
      ...LOG_PROPERTIES,
      DatabaseName: { ...CONNECTION_PROPERTIES.DatabaseName, aliases: ['Database'] },
      StartPosition: {
        type: 'text',
        summary:
          "Where a new application starts, as FileName:binlog.000042;offset:720. The binlog's end, unless given.",
      },
      StartTimestamp: {
        type: 'text',
        summary: 'A new application starts with the first transaction at or after this time.',
      },
      ServerId: {
        type: 'integer',
        summary: 'The id to connect as, which no replica may have. A random one, unless given.',
      },
    },
    ignored: [
      ...IGNORED_CONNECTION_PROPERTIES,
      'StartPositionByName',
      'ClusterSupport',
      'FetchSize',
      'QueueSize',
    ],
    check: (properties) => [
      ...checkConnection(properties, 'mysql'),
      ...checkLogProperties(properties),
      ...checkText(properties, 'StartPosition', parseStartPosition),
      ...checkText(properties, 'StartTimestamp', (text) => parseStartTimestamp(text, UTC)),
      ...checkOneStart(properties, ['StartPosition', 'StartTimestamp']),
    ],
  },
  ...DMS_ADAPTERS,
];
