import { verb, type Verbs } from '../../options.js';
import { facts } from '../../render/table.js';
import { plain } from '../../render/text.js';

export const whoamiVerb: Verbs = (program, session) => {
  verb(program, 'whoami', 'show your role, and the name that the log gives you', [
    '--server https://domainset.example.org whoami',
  ]).action(async () => {
    const caller = await session.ask('whoami', {});
    await session.show(caller, () => facts({ ...caller, actor: plain(caller.actor) }));
  });
};
