import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Locator } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startReceiver } from '../alerts/support.ts';
import { ROOT, scratchFolder } from '../support/paths.ts';
import { mustRun, tqlc, waitFor } from '../support/processes.ts';
import { launchChromium, openPage, startConsole } from './support/browser.ts';

const MARKUP = '<img src=x id=intruder>';
const ALERTING = `
CREATE STREAM Alerts OF Global.AlertEvent;
CREATE CQ FindBusy INSERT INTO Alerts
SELECT name, merchantId, 'warning', 'raise', '${MARKUP} is busy' FROM Activities WHERE merchantId = 'M001';
CREATE SUBSCRIPTION Web USING WebAlertAdapter () INPUT FROM Alerts;
`;

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

function copyOfExample(name: string) {
  const folder = scratchFolder();
  const filter = (path: string) => !/\/(in|out)$/.test(path);
  cpSync(join(ROOT, 'examples', name), folder, { recursive: true, filter });
  return { folder, file: join(folder, 'app.tql') };
}

function generateSales(folder: string) {
  return mustRun(process.execPath, [join(folder, 'generate.mjs'), '5000']);
}

async function printed(file: string, stream: string) {
  const { stdout } = await tqlc(['run', file, '--print', stream]);
  return stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** Waits until a chart's canvas has this colour on it. */
function hasDrawn(chart: Locator, colour: number[]) {
  const paints = (canvas: HTMLCanvasElement, wanted: number[]) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    for (let at = 0; at < data.length; at += 4)
      if (wanted.every((value, channel) => data[at + channel] === value)) return true;
    return false;
  };
  return waitFor(
    `the colour ${colour}`,
    () => chart.locator('canvas').evaluate(paints, colour),
    30_000,
  );
}

const BLUE = [0x3b, 0x62, 0xe4];

describe('the console, in Chromium', () => {
  test('walks through the POS example', async () => {
    const { folder, file } = copyOfExample('pos');
    cpSync(join(folder, 'data/towns.csv'), join(folder, 'in/not-input.txt'));
    const { page, faults, screen, query } = await openPage(
      browser,
      (await startConsole([file])).url,
    );

    // The flow, before any input and then with it.
    const source = page.getByRole('region', { name: 'Stage Terminals' });
    await source.getByText('0/s').waitFor();
    await page.getByRole('button', { name: 'DescribeMerchants' }).focus();
    await page.keyboard.press('Enter');
    const inspector = page.getByRole('complementary', { name: 'DescribeMerchants' });
    await inspector.getByText('LEFT OUTER JOIN Towns').waitFor();
    await inspector.getByText('No events yet').waitFor();
    // A rate shows only for a moment, so the page itself looks out for it.
    await source.evaluate((stage) => {
      const isRate = ({ textContent }: Element) => /^[1-9][\d,.]*\/s$/.test(textContent);
      new MutationObserver(() => {
        if ([...stage.querySelectorAll('*')].some(isRate)) document.body.dataset.sawRate = '';
      }).observe(stage, { subtree: true, childList: true, characterData: true });
    });
    await generateSales(folder);
    await page.locator('body[data-saw-rate]').waitFor();
    await source.getByText('5,000', { exact: true }).waitFor();
    await inspector.getByRole('listitem').first().getByText('"latitude"').waitFor();
    await page.keyboard.press('Escape');
    await inspector.waitFor({ state: 'detached' });
    await page.getByRole('button', { name: 'Drain' }).click();
    await page.getByText('Finished').waitFor();

    // A query gives what a run prints, as a table, bars and a file.
    const activity = await printed(file, 'MerchantActivity');
    await query('SELECT * FROM MerchantActivity');
    await page.getByText(`${activity.length} rows`).waitFor();
    await page.getByRole('button', { name: 'Next page' }).click();
    await page.getByText('Rows 101 to 200').waitFor();
    await query('SELECT cty FROM MerchantActivity');
    await page.getByRole('alert').getByText('Did you mean city?').waitFor();
    await query('SELECT category, SUM(sales) AS sales FROM MerchantActivity GROUP BY category');
    const fuel = activity
      .filter(({ category }) => category === 'fuel')
      .reduce((sum, { sales }) => sum + sales, 0);
    await page.getByRole('row', { name: `fuel ${fuel}` }).waitFor();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: 'CSV' }).click(),
    ]);
    expect(readFileSync(await download.path(), 'utf8')).toContain(`\nfuel,${fuel}\n`);
    await page.getByRole('button', { name: 'Map', exact: true }).click();
    await page.getByText('A map needs a latitude').waitFor();
    await page.getByRole('button', { name: 'Bar', exact: true }).click();
    await hasDrawn(page.getByRole('img', { name: 'sales by category, with 4 bars' }), BLUE);

    // It joins the example's dashboard, which outlasts a reload of the page.
    await page.getByRole('button', { name: 'Add to dashboard' }).click();
    await page.getByLabel('Title').fill('Counts');
    await page.keyboard.press('Enter');
    const panel = page.getByRole('region', { name: 'Counts' });
    await panel.waitFor();
    await page.reload();
    await hasDrawn(panel, BLUE);
    await hasDrawn(page.getByRole('img', { name: 'Line chart of sales along since' }), BLUE);
    const map = page.getByRole('img', { name: 'Map of 8 places' });
    const [west, east] = [
      await map.getByText('Seattle', { exact: true }).boundingBox(),
      await map.getByText('Boston', { exact: true }).boundingBox(),
    ];
    expect(west.x).toBeLessThan(east.x);
    await panel.getByRole('button', { name: 'Edit' }).click();
    await page.getByRole('button', { name: 'Table', exact: true }).click();
    await page.getByRole('button', { name: 'Save panel' }).click();
    await page.getByRole('button', { name: 'Save', exact: true }).click();
    await panel.getByRole('table').waitFor();
    const [{ panels }] = JSON.parse(
      readFileSync(join(folder, 'app.dashboards.json'), 'utf8'),
    ).dashboards;
    expect(panels.slice(4)).toMatchObject([{ title: 'Counts', view: { kind: 'table' } }]);

    await screen('Exceptions');
    await page.getByText('No exceptions').waitFor();
    await screen('Alerts');
    await page.getByText('has no web alerts').waitFor();
    expect(faults).toEqual([]);
  });

  test('adds a panel to the first dashboard once, although it is sent twice before their names arrive', async () => {
    const { folder, file } = copyOfExample('pos');
    const { page, query } = await openPage(browser, (await startConsole([file])).url);
    await query('SELECT * FROM MerchantActivity');
    await page.route('**/api/dashboards', () => {}, { times: 1 });
    await Promise.all([
      page.waitForRequest('**/api/dashboards'),
      page.getByRole('button', { name: 'Add to dashboard' }).click(),
    ]);
    await page.getByLabel('Title').fill('Everything');
    const saves: string[] = [];
    page.on('request', (request) => {
      if (request.url().endsWith('/api/dashboards')) saves.push(request.method());
    });
    await page.locator('dialog form').evaluate((form: HTMLFormElement) => {
      form.requestSubmit();
      form.requestSubmit();
    });
    await page.getByRole('region', { name: 'Everything' }).waitFor();
    const { dashboards } = JSON.parse(readFileSync(join(folder, 'app.dashboards.json'), 'utf8'));
    expect(dashboards.map(({ name, panels }) => [name, panels.length])).toEqual([['Sales', 5]]);
    expect(saves.filter((method) => method === 'POST')).toHaveLength(1);
  });

  test('shows a diagnostic at its place on a save, runs the mended file, and keeps event text as text', async () => {
    const { folder, file } = copyOfExample('pos');
    await generateSales(folder);
    writeFileSync(
      join(folder, 'in/z.csv'),
      `id,merchant,card,time,amount\n1,M001,4,2026-03-02 12:00:00,${MARKUP}\n`,
    );
    const running = await startConsole([file]);
    const { page, faults, screen, query } = await openPage(browser, running.url);
    const tql = readFileSync(file, 'utf8');

    writeFileSync(file, tql.replace('SUM(amount)', 'SUM(amont)'));
    await page.getByRole('link', { name: 'There is no field amont' }).click();
    expect(await page.locator('.line.marked mark').textContent()).toBe('amont');
    await page.locator('.line.marked').getByText('Did you mean amount?').waitFor();
    writeFileSync(file, tql.replace('END APPLICATION', `${ALERTING}END APPLICATION`));
    await page.getByText('The TQL has').waitFor({ state: 'detached' });

    await screen('Alerts');
    const raised = page.getByRole('list', { name: 'Raised now' }).getByRole('listitem');
    await raised.getByText(`${MARKUP} is busy`).waitFor();
    expect(await page.getByRole('list', { name: 'Recent' }).getByRole('listitem').count()).toBe(1);
    await query('SELECT message FROM Web');
    await page.getByRole('cell', { name: MARKUP }).waitFor();
    await query(
      "SELECT 48.0 + category.length() / 100.0 AS lat, CASE WHEN category = 'fuel' THEN 999 ELSE 11 END AS lon, '' AS name, COUNT(*) AS n FROM MerchantActivity GROUP BY category",
    );
    await page.getByRole('button', { name: 'Map', exact: true }).click();
    await page.getByText('1 row without a valid position').waitFor();
    await page.getByRole('button', { name: 'Line', exact: true }).click();
    await page.locator('.u-legend').getByText('""').waitFor();
    await screen('Exceptions');
    const exception = page.getByRole('region', { name: 'Exception' });
    await exception.getByText('NumberFormatException').waitFor();
    expect(await exception.locator('.json').textContent()).toContain(MARKUP);
    expect(await page.locator('#intruder').count()).toBe(0);
    await exception.getByRole('link', { name: /app\.tql:\d+/ }).click();
    await page.locator('.line.marked').getByText('CREATE CQ ParseTransactions').waitFor();

    await running.stop();
    await page.getByText('Disconnected').waitFor();
    expect(running.child.exitCode).toBe(0);
    expect(faults).toEqual([]);
  });

  test('draws the forecast example with its predictions and anomalies, light and dark', async () => {
    const { file } = copyOfExample('incidents');
    const anomalies = await printed(file, 'UnusualHours');
    const { page, faults, screen } = await openPage(
      browser,
      (await startConsole([file, '--drain'])).url,
    );
    await page.getByRole('button', { name: 'IncidentRates' }).click();
    await page.getByRole('button', { name: 'Query' }).click();
    await page.getByText(`${anomalies.length} anomalies marked`).waitFor();
    const chart = page.getByRole('img', { name: 'Line chart of actual along time' });
    // The chart is drawn after its caption.
    await expect
      .poll(() => chart.locator('.u-label').allTextContents(), { timeout: 60_000 })
      .toEqual(['time (UTC)', 'actual', 'predicted', 'anomaly']);
    for (const colour of [BLUE, [0xdd, 0x85, 0x00], [0xc9, 0x2a, 0x3a]])
      await hasDrawn(chart, colour);
    await page.emulateMedia({ colorScheme: 'dark' });
    await hasDrawn(chart, [0xff, 0x7b, 0x87]);
    await page.getByRole('button', { name: 'Switch to the light theme' }).click();
    await hasDrawn(chart, BLUE);
    await screen('Dashboards');
    const [{ time }] = anomalies;
    await page.getByRole('cell', { name: time.slice(0, 19).replace('T', ' ') }).waitFor();
    expect(faults).toEqual([]);
  });

  test('can be neither read, driven nor framed by another page', async () => {
    const { url } = await startConsole([copyOfExample('incidents').file, '--drain']);
    const revision = async () => (await (await fetch(`${url}api/status`)).json()).revision;
    const before = await revision();
    const other = await startReceiver({
      headers: { 'content-type': 'text/html' },
      body: `<iframe src="${url}"></iframe>`,
    });
    const { page } = await openPage(browser, other.url);
    const outcomes = await page.evaluate(async (address) => {
      const restart = { method: 'POST', body: '{}' };
      const attempts = await Promise.allSettled([
        fetch(`${address}wactions/def`),
        fetch(`${address}api/restart`, { ...restart, mode: 'no-cors' }),
        fetch(`${address}api/restart`, {
          ...restart,
          headers: { 'content-type': 'application/json' },
        }),
      ]);
      return attempts.map(({ status }) => status);
    }, url);
    expect(outcomes).toEqual(['rejected', 'rejected', 'rejected']);
    expect(await revision()).toBe(before);
    expect(await page.frameLocator('iframe').locator('.top').count()).toBe(0);
  });
});
