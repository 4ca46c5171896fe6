import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.ts';
import { at, checkTql, runTql } from '../support/tql.ts';
import { alertFeed, alerting, smtpFault, startSmtp } from './support.ts';

const ADDRESSES = "senderEmail: 'tql@example.com', emailList: 'ops@example.com'";

function mailing(smtpUrl: string, more = '') {
  return alerting(`EmailAdapter (smtpurl: '${smtpUrl}', ${ADDRESSES} ${more && `, ${more}`})`);
}

function numbersOf(mails: { body: string }[]) {
  return mails
    .map(({ body }) => Number(/#(\d+)/.exec(body)?.[1]))
    .sort((left, right) => left - right);
}

describe('EmailAdapter', () => {
  test('mails once for each raise, for the cancel that ends it and for every notify, whatever the faults and restarts', async () => {
    const { smtpUrl, mails } = await startSmtp();
    const options = { state: scratchFolder(), lanes: 2, faults: 3 };
    const before = ['cancel a', 'raise a', 'RAISE a', 'raise b', 'notify a', 'raise a'];
    await runTql(mailing(smtpUrl), { ...options, feed: alertFeed(before) });
    expect(numbersOf(mails)).toEqual([1, 3, 4]);
    const after = ['raise a', 'raise b', 'cancel a', 'cancel a', 'raise a'];
    await runTql(mailing(smtpUrl), { ...options, feed: alertFeed(after, 10) });
    expect(numbersOf(mails)).toEqual([1, 3, 4, 12, 14]);
    expect(mails.find(({ body }) => body.includes('#1<'))).toMatchObject({
      to: ['ops@example.com'],
      headers: expect.stringContaining('Subject: WARNING - Load - a'),
      body: `<p>WARNING - alert from Watch - Load - a - ${at(1)} - #1</p>`,
    });
  });

  test('rejects a field that is no address, also if the TQL happens to have its text', async () => {
    const { smtpUrl, mails } = await startSmtp();
    const { rows } = await runTql(mailing(smtpUrl, "emailList: 'ops@example.com,%who%'"), {
      feed: alertFeed([{ who: 'ops' }, { who: 'a@example.com' }]),
    });
    expect(mails.map(({ to }) => to)).toEqual([['ops@example.com', 'a@example.com']]);
    expect(rows('exceptions').map(({ message }) => message)).toEqual([
      '"ops" is not an email address',
    ]);
  });

  test('logs in with a property set, fills in fields, and keeps their text out of markup and headers', async () => {
    const onAuth = ({ username, password }, _, done) =>
      password === 'right' ? done(null, { user: username }) : done(new Error('No'));
    const { smtpUrl, mails } = await startSmtp({ onAuth, authOptional: false });
    const tql = `CREATE PROPERTYSET smtp (SMTPUSER: 'me@example.com', SmtpPassword: 'right', smtpurl: '${smtpUrl}', threadCount: "5");
      ${alerting("EmailAdapter (smtpPropertiesName: 'smtp', subject: 'Re: %TOPIC%', emailList: '%who%', bccEmailList: 'boss@example.com')")}`;
    const { rows } = await runTql(tql, {
      feed: alertFeed([
        {
          topic: 'one\r\nBcc: other@example.com',
          who: 'a@example.com,B <b@example.com>',
          message: '<a href>&\n.',
        },
        { flag: 'raise', who: 'a@example.com\r\nBcc: other@example.com' },
        { flag: 'raise', who: 'a@example.com' },
        { flag: 'rise', who: 'a@example.com' },
      ]),
    });
    expect(mails.map(({ to }) => to.join(' '))).toEqual([
      'a@example.com b@example.com boss@example.com',
      'a@example.com boss@example.com',
    ]);
    const [{ headers, body, user }] = mails;
    expect(user).toBe('me@example.com');
    expect(headers.split('\r\n')).toEqual(
      expect.arrayContaining(['From: me@example.com', 'Subject: Re: one Bcc: other@example.com']),
    );
    expect(headers).not.toMatch(/^Bcc|boss@/m);
    expect(body).toContain('&lt;a href&gt;&amp;<br>');
    expect(rows('exceptions').map(({ message }) => message)).toEqual([
      expect.stringContaining('is not an email address'),
      expect.stringContaining('not "rise"'),
    ]);
    const refused = runTql(tql.replace("'right'", "'mistaken'"), {
      feed: alertFeed([{ who: 'a@example.com' }]),
    });
    await expect(refused).rejects.toMatchObject({
      name: 'HaltError',
      message: expect.not.stringContaining('mistaken'),
    });
  });

  test('waits for a recipient who is deferred, and puts one who is refused in the exception store', async () => {
    let deferrals = 1;
    const onRcptTo = ({ address }, _, done) => {
      if (address.startsWith('gone')) return done(smtpFault(550, 'No such user'));
      return done(
        address.startsWith('slow') && deferrals-- > 0 ? smtpFault(451, 'Too many') : null,
      );
    };
    const { smtpUrl, mails } = await startSmtp({ onRcptTo });
    const more = "emailList: '%who%', contentType: 'text/plain; charset=utf-8', sendCancel: false";
    const { rows } = await runTql(mailing(smtpUrl, more), {
      feed: alertFeed([
        { flag: 'raise', who: 'ok@example.com,slow@example.com,gone@example.com', message: '<b>' },
        { flag: 'cancel', who: 'ok@example.com' },
        { flag: 'raise', who: 'gone@example.com' },
      ]),
    });
    expect(mails.map(({ to, body }) => [to, body.slice(-3)])).toEqual([
      [['ok@example.com'], '<b>'],
      [['slow@example.com'], '<b>'],
    ]);
    expect(rows('exceptions')).toMatchObject(
      [0, 2].map(() => ({
        type: 'AdapterException',
        component: 'Tell',
        message: expect.stringMatching(/^gone@.*No such user/),
      })),
    );
  });

  test('halts, and sends nothing, if the server lacks the STARTTLS that it must use', async () => {
    const { smtpUrl, mails } = await startSmtp();
    const run = runTql(mailing(smtpUrl, 'starttls_enable: true'), { feed: alertFeed(['raise a']) });
    await expect(run).rejects.toMatchObject({
      name: 'HaltError',
      message: expect.stringContaining('STARTTLS'),
    });
    expect(mails).toEqual([]);
  });

  test.each([
    ["subject: '%nothing%'", 'error', 'no field nothing'],
    ["emailList: 'ops'", 'error', 'needs an address'],
    ["emailList: 'ops@example.com,second.example.com'", 'warning', 'gets no mail'],
    ["senderEmail: ''", 'error', 'one address in senderEmail'],
    ["smtpurl: 'host:port'", 'error', 'host or host:port'],
    ["contentType: 'image/png'", 'error', 'contentType'],
    ["userids: 'admin'", 'error', 'userIds'],
    ["smtpUser: 'me', smtpPassword: '[[vault.key]]'", 'warning', 'unencrypted'],
  ])('is checked: %s', (property, severity, message) => {
    expect(checkTql(mailing('mail.example.com', property))).toContainEqual(
      expect.objectContaining({ severity, message: expect.stringContaining(message) }),
    );
  });
});
