import {
  Dispatcher,
  type HostView,
  openStorage,
  startApplication,
  SYSTEM_ENVIRONMENT,
  type WaiterView,
} from '@domainset/application';
import { story, STORY_HOURS } from './story.js';

export interface DemoOutcome {
  readonly hosts: readonly HostView[];
  readonly queue: readonly WaiterView[];
}

const HOUR_MS = 3_600_000;

/** Plays the story through the real handlers, on a clock that reaches the present as it ends. */
export async function playDemo(store: string): Promise<DemoOutcome> {
  const start = Date.now() - STORY_HOURS * HOUR_MS;
  let now = start;
  const environment = { ...SYSTEM_ENVIRONMENT, now: () => now };
  const application = await startApplication(await openStorage({ store, environment }));
  try {
    const dispatcher = application.get(Dispatcher);
    for (const { hour, actor, command, denied = false } of story()) {
      now = start + Math.round(hour * HOUR_MS);
      const answer = await dispatcher.serviceFor({ role: 'admin', actor }).execute(command);
      if (answer.ok === denied) {
        throw new Error(`The demo went off its script at hour ${hour}: ${JSON.stringify(answer)}`);
      }
    }
    const service = dispatcher.serviceFor({ role: 'auditor', actor: 'demo' });
    return { hosts: await service.ask('hosts', {}), queue: (await service.ask('queue', {})).items };
  } finally {
    await application.close();
  }
}
