import {
  ACCESS,
  COMMAND_SCHEMA,
  COMMAND_SHAPES,
  fieldsOf,
  IssueToken,
  QUERIES,
  type QueryName,
  RecordRequest,
  RevokeToken,
  type Shape,
} from '@domainset/application';
import { DOUBTS_HEADER, READ_ROUTES, type Route, WRITE_ROUTES } from '@domainset/client';
import manifest from '../../../../package.json' with { type: 'json' };
import { WriteOptions } from '../routes/commands.js';
import { METRICS_ROUTE, ScrapeOptions } from '../routes/metrics.js';
import { MoveWorkload, ResizeWorkload } from '../routes/workload-shapes.js';
import { loadAnswerSchemas, type Schemas } from './answers.js';
import { header, inputsOf, json, type Json, parameter } from './operation.js';

type Described = readonly [Route, Json];
type Action = keyof typeof ACCESS;

const A_COMMAND = { $ref: '#/components/schemas/AnyCommand' };
const PROBLEM = { $ref: '#/components/responses/Problem' };
const SUCCESS = { $ref: '#/components/schemas/Success' };
const FAILURE = { $ref: '#/components/schemas/Failure' };

const WRITE_PARAMETERS = [
  ...[...fieldsOf(WriteOptions).values()].map((field) => parameter(field)),
  header('Idempotency-Key', 'The requestId: a retry gets the first result, and writes nothing.'),
  header('If-Match', 'Answer 412 unless the host is at this revision, such as "12".'),
];

const DOUBTS = {
  [DOUBTS_HEADER]: json(
    'Only if the answer is partial or may be wrong: the first reasons why. An answer that is an ' +
      'object has them all, as `doubts`.',
    { type: 'array', items: { $ref: '#/components/schemas/Doubt' } },
  ),
};

const PROBLEM_FIELDS = {
  type: 'object',
  required: ['type', 'title', 'status', 'detail'],
  properties: {
    type: { type: 'string' },
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string' },
  },
};

/** Generated from the route tables and shapes that the service runs on. */
export function openApiDocument(): Json {
  const { answers, named } = loadAnswerSchemas();
  const routes = [...writes(), ...reads(answers), ...probes()];
  const paths: Record<string, Json> = {};
  for (const [{ method, path, summary }, operation] of routes) {
    const responses = { ...(operation['responses'] as Json), default: PROBLEM };
    paths[path] = { ...paths[path], [method.toLowerCase()]: { summary, ...operation, responses } };
  }
  const problem = { allOf: [PROBLEM_FIELDS, FAILURE] };
  return {
    openapi: '3.1.0',
    info: { title: 'Domainset', version: manifest.version, description: manifest.description },
    servers: [{ url: '/' }],
    security: [{ bearer: [] }],
    paths,
    components: {
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } },
      responses: { Problem: json('An RFC 9457 problem.', problem, 'application/problem+json') },
      schemas: { AnyCommand: COMMAND_SCHEMA, ...named },
    },
  };
}

function about(operationId: string, tag: string, action: Action = operationId as Action): Json {
  return { operationId, tags: [tag], description: `Roles: ${ACCESS[action].join(', ')}.` };
}

function reads(answers: Schemas): Described[] {
  return (Object.entries(READ_ROUTES) as [QueryName, Route][]).map(([name, route]) => {
    const inputs = inputsOf(route, QUERIES[name]);
    const tag = /^(whoami|token)/.test(name) ? 'Access' : 'Reads';
    let answer: Json = { ...json('The answer.', answers[name] ?? {}), headers: DOUBTS };
    if (name === 'follow') {
      inputs.parameters.push(header('Last-Event-ID', 'Go on after this id. It outranks `after`.'));
      answer = json(
        'The `data` of each server-sent event. That of an event named `doubt` is a Doubt.',
        { $ref: '#/components/schemas/LogEntry' },
        'text/event-stream',
      );
    }
    const { summary } = QUERIES[name];
    return [route, { summary, ...about(name, tag), ...inputs, responses: { 200: answer } }];
  });
}

function changeRoute(
  route: Route,
  id: string,
  type: 'Resize' | 'Migrate',
  shape: Shape,
): Described {
  const inputs = inputsOf(route, shape);
  inputs.parameters.push(...WRITE_PARAMETERS);
  const change = { $ref: '#/components/schemas/WorkloadChange' };
  const responses = {
    200: json('How it ended.', change),
    202: json('It is still pending.', change),
  };
  return [route, { ...about(id, 'Commands', type), ...inputs, responses }];
}

function writes(): Described[] {
  const { commands, allocate, free, resize, move, record, issueToken, revokeToken } = WRITE_ROUTES;
  const restRoute = (route: Route, type: 'Allocate' | 'Free', responses: Json): Described => {
    const inputs = inputsOf(route, COMMAND_SHAPES[type]);
    inputs.parameters.push(...WRITE_PARAMETERS);
    return [route, { ...about(type.toLowerCase(), 'Commands', type), ...inputs, responses }];
  };
  const oneOrMany = { oneOf: [A_COMMAND, { type: 'array', items: A_COMMAND }] };
  const results = { oneOf: [SUCCESS, { type: 'array', items: { oneOf: [SUCCESS, FAILURE] } }] };
  const issued = { $ref: '#/components/schemas/IssuedToken' };
  return [
    [
      commands,
      {
        operationId: 'commands',
        tags: ['Commands'],
        description:
          'The roles depend on the command. An array is answered 200, whatever its results.',
        parameters: WRITE_PARAMETERS,
        requestBody: { required: true, ...json('', oneOrMany) },
        responses: { 200: json('The result, or one for each command.', results) },
      },
    ],
    restRoute(allocate, 'Allocate', {
      200: json('A dry run.', SUCCESS),
      201: json('Granted.', SUCCESS),
      202: json('Queued.', SUCCESS),
    }),
    restRoute(free, 'Free', { 200: json('Freed.', SUCCESS) }),
    changeRoute(resize, 'resize', 'Resize', ResizeWorkload),
    changeRoute(move, 'move', 'Migrate', MoveWorkload),
    [
      record,
      {
        ...about('record', 'Commands'),
        ...inputsOf(record, RecordRequest),
        responses: { 200: json('What became of it.', { $ref: '#/components/schemas/Receipt' }) },
      },
    ],
    [
      issueToken,
      {
        ...about('issueToken', 'Access'),
        ...inputsOf(issueToken, IssueToken),
        responses: { 200: json('A dry run.', issued), 201: json('Issued.', issued) },
      },
    ],
    [
      revokeToken,
      {
        ...about('revokeToken', 'Access'),
        ...inputsOf(revokeToken, RevokeToken),
        responses: { 204: { description: 'No instance accepts it any more.' } },
      },
    ],
  ];
}

function probes(): Described[] {
  const open = (operationId: string, summary: string): Described => [
    { method: 'GET', path: `/${operationId}`, summary },
    {
      operationId,
      tags: ['Operations'],
      security: [],
      responses: { 200: json('Yes.', { type: 'object' }) },
    },
  ];
  const text = json("Prometheus's text format.", { type: 'string' }, 'text/plain');
  return [
    open('healthz', 'Is the process alive?'),
    open('readyz', 'Can it serve requests?'),
    [
      METRICS_ROUTE,
      {
        ...about('metrics', 'Operations'),
        ...inputsOf(METRICS_ROUTE, ScrapeOptions),
        responses: { 200: text },
      },
    ],
  ];
}
