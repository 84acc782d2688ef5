const TESTS = '\\.spec\\.ts$|/testing/';

/** What each folder may import from the rest of the repository. Imports point inward. */
const LAYERS = {
  'libs/domain': [],
  'libs/event-store': ['libs/domain'],
  'libs/text': ['libs/domain'],
  'libs/machine': ['libs/domain', 'libs/text'],
  'libs/projections': ['libs/domain', 'libs/event-store'],
  'libs/analysis': ['libs/domain', 'libs/text', 'libs/event-store', 'libs/projections'],
  'libs/application': ['libs/(?!client|machine)[^/]+'],
  'libs/client': ['libs/domain', 'libs/application'],
  'apps/api': ['libs'],
  'apps/agent': ['libs'],
  'apps/cli': ['libs', 'apps/api', 'apps/agent'],
  'apps/console': ['libs/domain', 'libs/client', 'libs/application'],
};

const layerRules = Object.entries(LAYERS).map(([layer, allowed]) => ({
  name: `${layer.replace('/', '-')}-imports-inward`,
  severity: 'error',
  from: { path: `^${layer}/`, pathNot: TESTS },
  to: { path: '^(apps|libs|test|bench)/', pathNot: `^(${[layer, ...allowed].join('|')})/` },
}));

/** The folders of libs/application. Each may import only those before it. */
const ROOMS = [
  'shapes',
  'common',
  'access',
  'ledger',
  'recording',
  'maintenance',
  'verification',
  'dispatch',
];

const roomRules = ROOMS.slice(0, -1).map((room, index) => ({
  name: `application-${room}-imports-inward`,
  severity: 'error',
  from: { path: `^libs/application/src/${room}/`, pathNot: TESTS },
  to: { path: `^libs/application/src/(${ROOMS.slice(index + 1).join('|')})/` },
}));

module.exports = {
  forbidden: [
    ...layerRules,
    {
      name: 'domain-is-pure',
      severity: 'error',
      from: { path: '^libs/domain/', pathNot: TESTS },
      to: { pathNot: '^libs/domain/|node_modules/(immutable|sorted-btree|fastest-levenshtein)/' },
    },
    {
      name: 'text-and-analysis-do-no-io',
      severity: 'error',
      from: { path: '^libs/(text|analysis)/', pathNot: TESTS },
      to: { path: '^(node:)?(fs|os|net|http|child_process|timers)|node_modules/@nestjs/' },
    },
    {
      name: 'the-agents-decision-is-pure',
      severity: 'error',
      from: { path: '^apps/agent/src/decision/', pathNot: TESTS },
      to: { pathNot: '^apps/agent/src/decision/|^libs/' },
    },
    ...roomRules,
    {
      name: 'libraries-are-entered-by-their-index',
      severity: 'error',
      from: { path: '^((?:apps|libs)/[^/]+)/', pathNot: TESTS },
      to: { path: '^libs/', pathNot: '^$1/|^libs/[^/]+/src/index\\.ts$' },
    },
    {
      name: 'browsers-load-no-server-code',
      severity: 'error',
      from: { path: '^(libs/client|apps/console)/', pathNot: TESTS },
      to: { path: '^libs/application/', dependencyTypesNot: ['type-only'] },
    },
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true },
    },
    { name: 'no-unresolved', severity: 'error', from: {}, to: { couldNotResolve: true } },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'require', 'node', 'default', 'types'],
    },
  },
};
