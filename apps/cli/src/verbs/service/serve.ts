import { once } from 'node:events';
import { InvalidArgumentError, Option } from '@commander-js/extra-typings';
import type { Server, ServerOptions } from '@domainset/api';
import { UsageError } from '../../exit.js';
import { verb, type Verbs, wholeNumber } from '../../options.js';
import { paragraphs, style } from '../../render/text.js';

const ADMIN_TOKEN_HELP = `
DOMAINSET_ADMIN_TOKEN sets the administrator's token. Without it, the first start prints one.`;

/**
 * By default V8 lets each heap grow to four times its live data. And since agents' long polls last
 * minutes, it would allocate every request in the old generation, and collect that far more often.
 */
const HEAP_FLAGS = '--heap-growing-percent=50 --no-allocation-site-pretenuring';

/** Each option can also come from the environment: --tls-cert is DOMAINSET_TLS_CERT. */
function setting<Usage extends string>(usage: Usage, description: string): Option<Usage> {
  const option = new Option(usage, description);
  return option.env(`DOMAINSET_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

export const serveVerb: Verbs = (program, session) => {
  verb(program, 'serve', 'share the log over HTTP, with a token for each caller', [
    'serve',
    'serve --bind 0.0.0.0 --port 8443 --tls-cert cert.pem --tls-key key.pem',
    'serve --oidc-issuer https://login.example.org --oidc-audience domainset',
    'serve --limits ratePerCaller=5000,streams=500',
  ])
    .addOption(setting('--port <port>', '7420 by default; 0 for any').argParser(wholeNumber))
    .addOption(setting('--bind <address>', 'where to listen; 127.0.0.1 by default'))
    .addOption(setting('--tls-cert <file>', 'a PEM certificate chain'))
    .addOption(setting('--tls-key <file>', 'its PEM key'))
    .addOption(setting('--limits <list>', 'NAME=NUMBER, comma-separated').argParser(limitList))
    .addOption(setting('--log-level <level>', 'silent, error, warn, info (the default) or debug'))
    .optionsGroup('Options for JWTs:')
    .addOption(setting('--oidc-issuer <url>', 'accept JWTs of this issuer'))
    .addOption(setting('--oidc-audience <name>', 'the audience that they must have'))
    .addOption(setting('--oidc-jwks-url <url>', "the issuer's keys; discovered by default"))
    .addOption(setting('--oidc-role-claim <name>', 'domainset_role by default'))
    .addOption(setting('--oidc-tenant-claim <name>', 'domainset_tenant by default'))
    .addOption(setting('--oidc-host-claim <name>', 'domainset_host by default'))
    .addHelpText('after', ADMIN_TOKEN_HELP)
    .action(async ({ port, bind, limits, logLevel, tlsCert, tlsKey, ...oidc }, command) => {
      if (command.getOptionValueSourceWithGlobals('server') === 'cli') {
        throw new UsageError('"serve" works on a store. Give --store, not --server.');
      }
      const { store, cache } = session.options;
      const adminToken = process.env['DOMAINSET_ADMIN_TOKEN'];
      const security = { adminToken, tls: tlsOf(tlsCert, tlsKey), oidc: oidcOf(oidc) };
      (await import('node:v8')).setFlagsFromString(HEAP_FLAGS);
      const { startServer } = await import('@domainset/api');
      const server = await startServer({ store, cache, port, bind, limits, logLevel, ...security });
      const interrupted = once(session.interruption(), 'abort');
      const { url, newAdminToken } = server;
      await session.show({ url, adminToken: newAdminToken }, () => announce(server));
      await interrupted;
      await server.close();
    });
};

function announce({ url, newAdminToken }: Server): string {
  return paragraphs(
    newAdminToken &&
      `The administrator's token, which is shown only this once:\n  ${style.bold(newAdminToken)}`,
    `Listening on ${url}`,
  );
}

function limitList(text: string, earlier: Record<string, number> = {}): Record<string, number> {
  const pairs = text.split(',').filter((pair) => pair.trim() !== '');
  const entries = pairs.map((pair): [string, number] => {
    const [, name, count] = /^\s*(\w+)\s*=\s*(\d{1,15})\s*$/.exec(pair) ?? [];
    if (name !== undefined) return [name, Number(count)];
    throw new InvalidArgumentError('Write NAME=NUMBER, such as ratePerCaller=5000.');
  });
  return { ...earlier, ...Object.fromEntries(entries) };
}

function tlsOf(cert?: string, key?: string): ServerOptions['tls'] {
  if (cert && key) return { cert, key };
  if (cert || key) throw new UsageError('TLS needs both --tls-cert and --tls-key.');
  return undefined;
}

function oidcOf(flags: Readonly<Record<string, string | undefined>>): ServerOptions['oidc'] {
  if (!Object.values(flags).some(Boolean)) return undefined;
  const { oidcIssuer: issuer, oidcAudience: audience } = flags;
  if (!issuer || !audience) throw new UsageError('JWTs need --oidc-issuer and --oidc-audience.');
  return {
    issuer,
    audience,
    jwksUrl: flags['oidcJwksUrl'] || undefined,
    roleClaim: flags['oidcRoleClaim'] || undefined,
    tenantClaim: flags['oidcTenantClaim'] || undefined,
    hostClaim: flags['oidcHostClaim'] || undefined,
  };
}
