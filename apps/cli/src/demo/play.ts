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
import { incidentsAround, NIGHT_HOST, recordingOf, timeOfKill } from './night.js';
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
    const agent = dispatcher.serviceFor({ role: 'admin', actor: 'agent' });
    const incidents = incidentsAround(kill);
    // A rescue is logged when it is recorded, so incidents take their turn among the commands.
    const recordUntil = async (time: number): Promise<void> => {
      for (let next; (next = incidents[0]) && Date.parse(next.time) <= time; incidents.shift()) {
        now = Date.parse(next.time);
        await agent.record({ host: NIGHT_HOST, incidents: [next] });
      }
      now = time;
    };
    for (const [hour, actor, command, denied = false] of story((kill - start) / HOUR_MS)) {
      await recordUntil(start + Math.round(hour * HOUR_MS));
      const answer = await dispatcher.serviceFor({ role: 'admin', actor }).execute(command);
      if (answer.ok === denied) {
        throw new Error(`The demo went off its script at hour ${hour}: ${JSON.stringify(answer)}`);
      }
    }
    await recordUntil(end);
    for (const rest = recordingOf(kill, end); rest.length > 0;) {
      await agent.record({
        host: NIGHT_HOST,
        entries: rest.splice(0, RECORDING.entriesPerRequest),
      });
    }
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
