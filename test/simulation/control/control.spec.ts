import { type ControlBug, simulateControl } from './simulation.js';

jest.setTimeout(180_000);

it('promises no domain twice through every kind of fault, and then comes to agree', async () => {
  const met = new Set<string>();
  for (let seed = 1; seed <= 8; seed++)
    for (const what of Object.keys((await simulateControl(seed)).tally)) met.add(what);
  expect([...met]).toEqual(
    expect.arrayContaining([
      ...[
        'admitted start',
        'refused start',
        'lost hook',
        'late hook',
        'leftover',
        'change of rule',
      ],
      ...['change finished', 'change given up', 'change behind its back', 'over-limit'],
      ...['crash in a change', 'lost write', 'lost acknowledgement', 'failed write to the kernel'],
    ]),
  );
});

it('runs the same way from the same seed', async () => {
  expect(await simulateControl(9)).toEqual(await simulateControl(9));
});

const BUGS: [string, RegExp, ControlBug][] = [
  [
    'frees what a workload left in tmpfs',
    /is not charged/,
    ({ kernel }) => {
      const sample = kernel.sample.bind(kernel);
      kernel.sample = () => ({ ...sample(), leftovers: [] });
    },
  ],
  [
    'ends a move before the kernel has made it',
    /beyond its grant/,
    ({ kernel }) => void (kernel.controls!.confine = () => Promise.resolve()),
  ],
  [
    "overlooks others' changes",
    /granted other than is set/,
    ({ kernel: { controls } }) => {
      const read = controls!.read.bind(controls);
      controls!.read = (found) => {
        const [reading, record] = [
          read(found),
          controls!.records.load().find(({ id }) => id === found.id),
        ];
        return reading && { ...reading, size: record?.set?.limit ?? reading.size };
      };
    },
  ],
];

it.each(BUGS)('catches an agent that %s', async (_, symptom, bug) => {
  let message = '';
  for (let seed = 1; seed <= 20 && !symptom.test(message); seed++)
    message = await simulateControl(seed, bug).then(() => '', String);
  expect(message).toMatch(symptom);
});
