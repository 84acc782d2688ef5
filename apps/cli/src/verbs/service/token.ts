import type { IssuedToken, Role, TokenEvent, TokenView } from '@domainset/application';
import { UsageError } from '../../exit.js';
import { type Parent, seconds, verb, type Verbs } from '../../options.js';
import { type Column, table } from '../../render/table.js';
import { plain } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';

const DRY_RUN = 'Dry run: nothing was written.';

const timeOf = (time: string | undefined): string | undefined => time && formatTime(time);

const IDENTITY: readonly Column<Pick<TokenEvent, 'name' | 'role' | 'tenant' | 'host'>>[] = [
  { title: 'name', cell: ({ name }) => name },
  { title: 'role', cell: ({ role }) => role },
  { title: 'for', cell: ({ tenant, host }) => tenant ?? host },
];

const TOKEN_COLUMNS: readonly Column<TokenView>[] = [
  ...IDENTITY,
  { title: 'status', cell: ({ status }) => status },
  { title: 'issued', cell: ({ issued }) => timeOf(issued) },
  { title: 'by', cell: ({ issuedBy }) => plain(issuedBy) },
  { title: 'expires', cell: ({ expires }) => timeOf(expires) },
];

const EVENT_COLUMNS: readonly Column<TokenEvent>[] = [
  { title: 'time', cell: ({ time }) => timeOf(time) },
  { title: 'actor', cell: ({ actor }) => plain(actor) },
  { title: 'event', cell: ({ type }) => (type === 'TokenIssued' ? 'issued' : 'revoked') },
  ...IDENTITY,
  { title: 'expires', cell: ({ expires }) => timeOf(expires) },
  { title: 'reason', cell: ({ reason = '' }) => plain(reason) },
];

const NO_TOKENS = 'There are no tokens. "domainset token add" issues one.';

export const tokenVerbs: Verbs = (program, session) => {
  const token = verb(program, 'token', "issue, list and revoke the service's tokens", [
    'token add acme-ci --tenant acme --expires-in 90d',
    'token list',
  ]);
  addVerb(token, session);

  verb(token, 'list', 'list tokens, without their secrets', ['token list']).action(async () => {
    const tokens = await session.all('tokens', {});
    await session.show(tokens, () => table(tokens, TOKEN_COLUMNS, NO_TOKENS));
  });

  verb(token, 'revoke', 'revoke a token on every instance, and end its streams', [
    'token revoke acme-ci --reason "leaked in a build log"',
  ])
    .argument('<name>')
    .option('--reason <text>', 'why, for the audit trail')
    .option('--dry-run', 'check, and write nothing')
    .action(async (name, { reason, dryRun }) => {
      await (await session.service()).revokeToken({ name, reason, dryRun });
      await session.show({ ok: true, name, dryRun }, () =>
        dryRun ? `${name} can be revoked. ${DRY_RUN}` : `Revoked ${name}.`,
      );
    });

  verb(token, 'log', 'show who issued and revoked tokens', ['token log']).action(async () => {
    const events = await session.all('tokenEvents', {});
    if (session.options.json) await session.output.jsonLines(events);
    else await session.output.print(table(events, EVENT_COLUMNS, NO_TOKENS));
  });
};

function addVerb(parent: Parent, session: Session): void {
  verb(parent, 'add', 'issue a token, and print its secret this once', [
    'token add acme-ci --tenant acme --expires-in 90d',
    'token add db1-agent --host db1',
    'token add prometheus --role auditor',
  ])
    .argument('<name>')
    .option('--role <role>', 'admin, auditor, tenant or agent')
    .option('--tenant <tenant>', 'for this tenant alone; the role is then tenant')
    .option('--host <host>', 'for this host alone; the role is then agent')
    .option('--expires-in <duration>', 'such as 12h or 90d; never by default', seconds)
    .option('--reason <text>', 'why, for the audit trail')
    .option('--dry-run', 'check, and write nothing')
    .action(async (name, { role: given, expiresIn: expiresInSeconds, ...rest }) => {
      const role = given ?? (rest.tenant && 'tenant') ?? (rest.host && 'agent');
      if (!role) throw new UsageError('Say what the token is for: --role, --tenant or --host.');
      const service = await session.service({ create: !rest.dryRun });
      const issued = await service.issueToken({
        name,
        role: role as Role,
        expiresInSeconds,
        ...rest,
      });
      // The secret alone goes to standard output, so that a script can capture it.
      await session.show({ ...issued, dryRun: rest.dryRun }, () => issued.token ?? '');
      if (!session.options.json) await session.output.note(describeIssue(issued));
    });
}

function describeIssue({ name, role, expires, token }: IssuedToken): string {
  const what = `${name} (${role}), good until ${timeOf(expires) ?? 'it is revoked'}`;
  return token === undefined
    ? `Would issue ${what}. ${DRY_RUN}`
    : `Issued ${what}. Keep the secret: it cannot be shown again.`;
}
