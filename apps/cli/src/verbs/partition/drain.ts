import { type Verbs, writeVerb } from '../../options.js';

export const drainVerbs: Verbs = (parent, session) => {
  writeVerb(parent, 'drain', 'refuse new requests, so that the host can be emptied', [
    'host drain db1 --reason "DIMM swap"',
  ])
    .argument('<host>')
    .action(async (host, options) => {
      await session.write(
        { type: 'ConfigureHost', host, draining: true },
        options,
        () =>
          `${host} is draining: it takes no new requests until "domainset host resume ${host}". ` +
          'What it holds stays until it is freed.',
      );
    });

  writeVerb(parent, 'resume', 'take new requests again', ['host resume db1'])
    .argument('<host>')
    .action(async (host, options) => {
      const command = { type: 'ConfigureHost', host, draining: false } as const;
      await session.write(command, options, () => `${host} takes new requests again.`);
    });
};
