// The project that `tqlc init` writes. The sample data is made up.

const APPLICATION = `-- Totals each shop's orders by the hour, and picks out the large ones.
CREATE APPLICATION Orders;

-- Here this reads the folder data. Deployed, it reads what you upload under data/ in the bucket.
CREATE SOURCE OrderFiles USING FileReader (directory: 'data', wildcard: '*.csv', positionByEOF: false)
PARSE USING DSVParser (header: true)
OUTPUT TO OrderLines;

CREATE TYPE Purchase (shop String KEY, placedAt DateTime, amount Double);
CREATE STREAM Purchases OF Purchase;
CREATE CQ ParseOrders INSERT INTO Purchases
SELECT data[0], TO_DATE(data[1]), TO_DOUBLE(data[2]) FROM OrderLines;

CREATE CQ FindLargeOrders INSERT INTO LargeOrders
SELECT * FROM Purchases WHERE amount >= 500;

CREATE TARGET ShowLargeOrders USING SysOut (name: 'large') INPUT FROM LargeOrders;

CREATE JUMPING WINDOW Hourly OVER Purchases KEEP WITHIN 1 HOUR ON placedAt PARTITION BY shop;

CREATE TYPE ShopTotal (shop String KEY, firstAt DateTime, orders Long, total Double);
CREATE WACTIONSTORE ShopTotals CONTEXT OF ShopTotal;
CREATE CQ TotalOrders INSERT INTO ShopTotals
SELECT shop, FIRST(placedAt), COUNT(*), SUM(amount) FROM Hourly GROUP BY shop;

END APPLICATION Orders;
`;

const ORDERS = `shop,placedAt,amount
north,2026-03-01T08:05:00Z,42.50
harbour,2026-03-01T08:12:00Z,18.00
north,2026-03-01T08:40:00Z,640.00
harbour,2026-03-01T08:55:00Z,75.25
north,2026-03-01T09:02:00Z,12.75
harbour,2026-03-01T09:20:00Z,980.00
north,2026-03-01T09:45:00Z,33.00
`;

const FEED = `{"at": "2026-03-01T08:00:00Z"}
{"stream": "Purchases", "event": {"shop": "north", "placedAt": "2026-03-01T08:05:00Z", "amount": 10}}
{"stream": "Purchases", "event": {"shop": "north", "placedAt": "2026-03-01T08:59:59Z", "amount": 500}}
{"stream": "Purchases", "event": {"shop": "north", "placedAt": "2026-03-01T09:00:00Z", "amount": 7.5}}
`;

const EXPECTED_TOTALS = `{"shop": "north", "firstAt": "2026-03-01T08:05:00.000Z", "orders": 2, "total": 510}
{"shop": "north", "firstAt": "2026-03-01T09:00:00.000Z", "orders": 1, "total": 7.5}
`;

const EXPECTED_LARGE = `{"shop": "north", "placedAt": "2026-03-01T08:59:59.000Z", "amount": 500}
`;

/** As .mjs, it is an ES module whatever package.json says, and needs no build step. */
const CDK_APP = `import { fileURLToPath } from 'node:url';
import { App, CfnOutput, Stack } from 'aws-cdk-lib';
import { TqlApplication } from 'tqlc/cdk';

const app = new App();

// tqlc status, query and the other commands look for a stack with the application's name.
const stack = new Stack(app, 'Orders');

const orders = new TqlApplication(stack, 'App', {
  tql: fileURLToPath(new URL('../app.tql', import.meta.url)),
  lanes: 1,
});

new CfnOutput(stack, 'Bucket', { value: orders.bucket.bucketName });
`;

const README = `# Orders

A streaming application in TQL, built with tqlc.

\`\`\`sh
npx tqlc run app.tql                      # runs it here, on data/orders.csv
npx tqlc run app.tql --print ShopTotals   # prints a stream or store
npx tqlc test .                           # runs the cases under tests/
npx cdk synth                             # shows what would be deployed
\`\`\`

| File | Holds |
|---|---|
| app.tql | The application |
| data/ | Made-up sample input |
| tests/hourly-totals/ | A test: events in feed.jsonl, and the rows that they must give in expected/ |
| infra/app.mjs | The CDK app, which cdk.json names |

## Deploy

This makes Lambda functions, DynamoDB tables, a bucket and a Kinesis stream, which is charged by the hour.

\`\`\`sh
npx cdk bootstrap                         # once for each account and region
npx tqlc deploy                           # prints the bucket's name
aws s3 cp data/orders.csv s3://BUCKET/data/
npx tqlc status app.tql
\`\`\`

Tables, streams and the bucket outlive \`npx cdk destroy\`, unless infra/app.mjs sets \`removalPolicy\`.
`;

export function starterFiles(): Record<string, string> {
  return {
    'app.tql': APPLICATION,
    'data/orders.csv': ORDERS,
    'tests/hourly-totals/app.tql': '@../../app.tql;\n',
    'tests/hourly-totals/feed.jsonl': FEED,
    'tests/hourly-totals/expected/ShopTotals.jsonl': EXPECTED_TOTALS,
    'tests/hourly-totals/expected/LargeOrders.jsonl': EXPECTED_LARGE,
    'infra/app.mjs': CDK_APP,
    'cdk.json': `${JSON.stringify({ app: 'node infra/app.mjs' }, null, 2)}\n`,
    'README.md': README,
    '.gitignore': 'node_modules/\ncdk.out/\ntqlc.out/\n',
  };
}
