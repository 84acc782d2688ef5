import type {
  Answer,
  AnswerOf,
  AskOptions,
  Doubted,
  ExecuteOptions,
  InputOf,
  IssuedToken,
  QueryName,
  Receipt,
  Service,
} from '@domainset/application';
import { type Command, RefusalError } from '@domainset/domain';
import { RemoteBatch } from './remote-batch.js';
import { remoteFollow } from './remote-follow.js';
import { PATH_FIELD, READ_ROUTES, WRITE_ROUTES } from './routes.js';
import { type ClientOptions, Transport } from './transport.js';

/** A running service, through the same interface as a store. It needs only `fetch`. */
export function createClient(options: ClientOptions): Service {
  const transport = new Transport(options);
  return {
    execute: (command, given = {}) => execute(transport, command, given),
    batch: (chunks, given = {}) => new RemoteBatch(transport, given).run(chunks),
    ask: <Name extends QueryName>(name: Name, input: InputOf<Name>, given: AskOptions = {}) =>
      ask(transport, name, input, given) as Promise<AnswerOf<Name> & Doubted>,
    record: async ({ host, ...rest }) => {
      const call = { route: WRITE_ROUTES.record, fields: { host }, body: JSON.stringify(rest) };
      return (await transport.json(call)) as Receipt;
    },
    issueToken: async (request) => {
      const call = { route: WRITE_ROUTES.issueToken, body: JSON.stringify(request), writes: true };
      return (await transport.json(call)) as IssuedToken;
    },
    revokeToken: async (fields) => {
      await transport.open({ route: WRITE_ROUTES.revokeToken, fields, writes: true });
    },
  };
}

async function execute(
  transport: Transport,
  command: Command,
  { dryRun, expectedRevision }: ExecuteOptions,
): Promise<Answer> {
  try {
    return (await transport.json({
      route: WRITE_ROUTES.commands,
      fields: { dryRun },
      headers: expectedRevision === undefined ? {} : { 'if-match': `"${expectedRevision}"` },
      body: JSON.stringify(command),
      writes: true,
    })) as Answer;
  } catch (error) {
    if (error instanceof RefusalError) return error.refusal;
    throw error;
  }
}

async function ask(
  transport: Transport,
  name: QueryName,
  input: object,
  { signal, onDoubt, impatient }: AskOptions,
): Promise<unknown> {
  if (!Object.hasOwn(READ_ROUTES, name)) {
    throw new RefusalError('EINVAL', `There is no query named ${name}.`);
  }
  const route = READ_ROUTES[name];
  const call = { route, fields: input, signal, onDoubt, impatient };
  if (name === 'follow') return remoteFollow({ transport, ...call });
  if (route.method === 'GET') return transport.json(call);
  const inPath = [...route.path.matchAll(PATH_FIELD)].map(([, field]) => field);
  const part = (isInPath: boolean): object =>
    Object.fromEntries(Object.entries(input).filter(([key]) => inPath.includes(key) === isInPath));
  return transport.json({ ...call, fields: part(true), body: JSON.stringify(part(false)) });
}
