import { KurrentStandIn } from '../support/kurrentdb/index.js';
import { serve } from '../support/server.js';
import { admit, allocate, given, register, send } from './support.js';

it('tells only operators where a store is that does not answer', async () => {
  const store = await KurrentStandIn.start();
  const server = await serve({ store: store.address });
  await given(server.admin, register('db1'), admit('db1', 'acme'));
  const token = await server.token({ name: 'a', role: 'tenant', tenant: 'acme' });
  const { host } = new URL(store.address);
  expect((await send(server, 'GET /v1/events?after=1-a', { token })).text).not.toContain(host);
  store.stop();
  const page = allocate('db1', 'acme', '1pages');
  const answers = await Promise.all([
    send(server, 'GET /v1/hosts', { token }),
    send(server, 'GET /v1/hosts', { token: 'a-guess' }),
    send(server, 'POST /v1/commands', { token, body: page }),
    send(server, 'POST /v1/commands', { token, body: [page] }),
  ]);
  for (const { text } of answers) {
    expect(text).toContain('did not answer');
    expect(text).not.toContain(host);
  }
  expect(server.output.stderr).toContain(`The store kurrentdb://${host}`);
});
