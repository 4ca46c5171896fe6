import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { alertFeed, alerting, startSmtp } from '../alerts/support.ts';
import { scratchFolder } from '../support/paths.ts';
import { mustRun } from '../support/processes.ts';
import { runTql } from '../support/tql.ts';
import { requirePackages } from './support/install.ts';

test('EmailAdapter logs in and sends after STARTTLS, but only to a server whose certificate it trusts', async () => {
  requirePackages('openssl');
  const folder = scratchFolder();
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail -keyout key.pem -out certificate.pem';
  await mustRun('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    cwd: folder,
  });
  const { smtpUrl, mails } = await startSmtp({
    key: readFileSync(join(folder, 'key.pem')),
    cert: readFileSync(join(folder, 'certificate.pem')),
    disabledCommands: [],
    allowInsecureAuth: false,
    onAuth: ({ username }, _, done) => done(null, { user: username }),
  });
  const run = (more: string) =>
    runTql(
      alerting(`EmailAdapter (smtpUrl: '${smtpUrl}', starttls_enable: 'true', smtpUser: 'me@example.com',
        smtpPassword: 'word', emailList: 'ops@example.com' ${more})`),
      { folder, feed: alertFeed(['raise a', 'raise a']) },
    );

  await expect(run('')).rejects.toMatchObject({
    name: 'HaltError',
    message: expect.stringContaining('certificate'),
  });
  expect(mails).toEqual([]);
  await run(", smtpCertificate: 'certificate.pem'");
  expect(mails).toMatchObject([{ secure: true, user: 'me@example.com', to: ['ops@example.com'] }]);
});
