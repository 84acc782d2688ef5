import { Agent, request } from 'node:http';
import type { Service } from '@domainset/application';
import { PATH_FIELD, READ_ROUTES, UnreachableError } from '@domainset/client';

export interface Received {
  readonly bytes: Buffer[];
  json(): unknown;
}

/** A client with sockets of its own, which those of `fetch` in one process would not be. */
export class Caller {
  /** With a timeout, it heeds the server's word on how long to keep an idle socket. */
  private readonly agent = new Agent({ keepAlive: true, timeout: 600_000 });

  constructor(
    private readonly url: string,
    private readonly token = '',
  ) {}

  /** For the queries that an agent makes. */
  readonly ask: Service['ask'] = async (name, input) => {
    const { host, ...rest } = input as Record<string, string>;
    const path = READ_ROUTES[name].path.replace(PATH_FIELD, host ?? '');
    const query = new URLSearchParams(path.includes('/hosts/') ? rest : { ...input });
    return (await this.send(`${path}?${query.toString()}`)).json() as never;
  };

  readonly execute: Service['execute'] = async (command, { dryRun, expectedRevision } = {}) => {
    const headers = expectedRevision === undefined ? {} : { 'if-match': `"${expectedRevision}"` };
    const path = `/v1/commands${dryRun ? '?dryRun=true' : ''}`;
    return (await this.send(path, command, { headers, mayRefuse: true })).json() as never;
  };

  readonly record: Service['record'] = async ({ host, ...rest }) =>
    (await this.send(`/v1/hosts/${host}/recording`, rest)).json() as never;

  /** A POST if there is a body. Anything but success is an error, unless it `mayRefuse`. */
  send(
    path: string,
    body?: unknown,
    { keeps = true, mayRefuse = false, headers: more = {} } = {},
  ): Promise<Received> {
    const [method, headers] = [
      body ? 'POST' : 'GET',
      { authorization: `Bearer ${this.token}`, ...more },
    ];
    return new Promise((resolve, fail) => {
      const reject = ({ message }: Error): void => fail(new UnreachableError(message));
      const sent = request(this.url + path, { agent: this.agent, method, headers }, (response) => {
        const bytes: Buffer[] = [];
        const text = (): string => Buffer.concat(bytes).toString();
        response.on('data', (piece: Buffer) => keeps && bytes.push(piece)).on('error', reject);
        response.on('end', () => {
          if (response.statusCode === 200 || mayRefuse)
            resolve({ bytes, json: () => JSON.parse(text()) as unknown });
          else reject(new Error(`${path} answered ${response.statusCode}: ${text()}`));
        });
      });
      sent.on('error', reject).end(body ? JSON.stringify(body) : undefined);
    });
  }

  /** Keeping long answers would have this process's collector take the service's cores. */
  async discard(path: string): Promise<void> {
    await this.send(path, undefined, { keeps: false });
  }

  close(): void {
    this.agent.destroy();
  }
}
