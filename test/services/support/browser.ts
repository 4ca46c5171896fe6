import type { SpawnOptions } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { startTqlc, waitFor } from '../../support/processes.ts';
import { requirePackages } from './install.ts';

function chromiumOnPath() {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find(existsSync);
}

/** The browser that CHROMIUM names, or else Debian's. It makes no connections of its own. */
export function launchChromium() {
  if (!process.env.CHROMIUM) requirePackages('chromium');
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? chromiumOnPath(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
}

/** Starts `tqlc console` for the present test, and returns its address. */
export async function startConsole(words: string[], options: SpawnOptions = {}) {
  const started = startTqlc(['console', ...words, '--port', '0'], options);
  onTestFinished(() => started.stop());
  const { output, child } = started;
  await waitFor('the console', () => output.stdout.includes('\n') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`The console ended:\n${output.stderr}`);
  return { ...started, url: output.stdout.split('\n')[0] };
}

/** A page for the present test. `faults` gathers its scripts' errors, and its requests to anywhere else. */
export async function openPage(browser: Browser, url: string) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 } });
  onTestFinished(() => page.context().close());
  page.setDefaultTimeout(60_000);
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(String(error.stack)));
  page.on('console', (message) => {
    if (message.text().includes('Content Security Policy')) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(request.url());
  });
  await page.goto(url);
  const screen = (name: string) =>
    page.getByRole('navigation', { name: 'Screens' }).getByRole('link', { name }).click();
  return {
    page,
    faults,
    screen,
    async query(text: string) {
      await screen('Query');
      await page.getByRole('textbox', { name: 'Query' }).fill(text);
      await page.keyboard.press('Control+Enter');
    },
  };
}
