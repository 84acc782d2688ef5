import {
  Dispatcher,
  type HostView,
  type ListedIncident,
  openStorage,
  startApplication,
  SYSTEM_ENVIRONMENT,
  type WaiterView,
} from '@domainset/application';
import { RECORDING } from '@domainset/domain';
import { incidentAt, NIGHT_HOST, recordingOf, timeOfKill } from './night.js';
import { story, STORY_HOURS } from './story.js';

export interface DemoOutcome {
  readonly hosts: readonly HostView[];
  readonly queue: readonly WaiterView[];
  readonly incidents: readonly ListedIncident[];
}

const HOUR_MS = 3_600_000;

/** Plays the story through the real handlers, on a clock that reaches the present as it ends. */
export async function playDemo(store: string): Promise<DemoOutcome> {
  const end = Date.now();
  const [start, kill] = [end - STORY_HOURS * HOUR_MS, timeOfKill(end)];
  let now = start;
  const environment = { ...SYSTEM_ENVIRONMENT, now: () => now };
  const application = await startApplication(await openStorage({ store, environment }));
  try {
    const dispatcher = application.get(Dispatcher);
    for (const [hour, actor, command, denied = false] of story((kill - start) / HOUR_MS)) {
      now = start + Math.round(hour * HOUR_MS);
      const answer = await dispatcher.serviceFor({ role: 'admin', actor }).execute(command);
      if (answer.ok === denied) {
        throw new Error(`The demo went off its script at hour ${hour}: ${JSON.stringify(answer)}`);
      }
    }
    now = end;
    const agent = dispatcher.serviceFor({ role: 'admin', actor: 'agent' });
    for (const rest = recordingOf(kill, end); rest.length > 0;) {
      await agent.record({
        host: NIGHT_HOST,
        entries: rest.splice(0, RECORDING.entriesPerRequest),
      });
    }
    await agent.record({ host: NIGHT_HOST, incidents: [incidentAt(kill)] });
    const service = dispatcher.serviceFor({ role: 'auditor', actor: 'demo' });
    return {
      hosts: await service.ask('hosts', {}),
      queue: (await service.ask('queue', {})).items,
      incidents: (await service.ask('incidents', {})).items,
    };
  } finally {
    await application.close();
  }
}
