import { codecsWith } from '../h248/codecs.js';
import { EncodeError } from '../h248/errors.js';
import { ROOT } from '../h248/model/termination-id.js';
import { TRUNK_CALL } from '../isup/trunk-call.js';
import { procedureNames } from '../mc/procedures.js';
import { BUILT_IN_VARIABLES, parseDescriptors, samplesOf, variablesIn, type Template } from '../mc/template.js';
import { STIMULI } from '../mgw/stimuli.js';
import { MSC_INCIDENTS } from '../msc/calls/traffic.js';
import { MSC_STIMULI } from '../msc/stimuli.js';
import { TRAITS } from '../net/transport.js';
import { transportOf } from '../net/url.js';
import { didYouMean } from '../support/suggest.js';
import { UsageError } from '../support/usage-error.js';
import { isGatewayIncident } from './plan/incidents.js';
import { codecsFor, transportIn } from './plan/link-plan.js';
import { isClosedLoop } from './plan/stage-times.js';
import { CircuitLayout } from './provision/circuits.js';
import { provisioningOf, provisionOf, serviceChangeAddressAt } from './provision/provision.js';
import { provisionProblem } from './provision/provision-problems.js';
import type { Problem } from './schema/problem.js';
import type { Profile } from './schema/profile.js';
import { parseRule, TRUNK_METRICS, type Rule } from './schema/threshold-rule.js';
import { rulesOf } from './schema/thresholds.js';

export function* linkProblems(profile: Profile): Generator<Problem> {
  const transport = transportIn(profile);
  for (const [index, url] of profile.secondaries.entries()) {
    if (transportOf(url) !== transport)
      yield { path: ['secondaries', index], message: `expected ${transport}://, as for the target` };
  }
  const { stream, streams } = profile.link.sctp;
  if (TRAITS[transport].firstStream > 0 && (stream === 0 || streams === 1)) {
    yield {
      path: ['link', 'sctp', stream === 0 ? 'stream' : 'streams'],
      message: 'M3UA keeps stream 0 for management, so it needs another for H.248',
    };
  }
}

function templateProblem(template: Template, { packages, encoding }: Profile): string | undefined {
  const known: string[] = [...BUILT_IN_VARIABLES, ...Object.keys(template.variables)];
  const unknown = variablesIn(template.actions).find((name) => !known.includes(name));
  if (unknown) return `there is no variable ${unknown}. There are: ${known.join(', ')}`;
  try {
    const codec = codecsWith(packages)[encoding];
    for (const actions of samplesOf(template)) codec.encodeActions(actions);
    return undefined;
  } catch (error) {
    if (error instanceof EncodeError) return error.message;
    throw error;
  }
}

function* gatewayProblems(profile: Profile): Generator<Problem> {
  const { gateways, encoding } = profile;
  const codec = codecsFor(profile)[encoding];
  function* unless(path: string[], attempt: () => unknown): Generator<Problem> {
    try {
      attempt();
    } catch (error) {
      if (!(error instanceof EncodeError || error instanceof UsageError)) throw error;
      yield { path: ['gateways', ...path], message: error.message };
    }
  }
  for (const [key, text] of Object.entries(gateways.audits)) {
    const commands = [{ kind: 'auditValue' as const, termination: ROOT, descriptors: parseDescriptors(text) }];
    yield* unless(['audits', key], () =>
      codec.encodeTransaction({ kind: 'reply', id: 1, actions: [{ contextId: 0, commands }] }),
    );
  }
  const { serviceChangeAddress: pattern, trunks } = gateways;
  const local = { ip: '127.0.0.1', port: 1 };
  if (pattern !== undefined)
    yield* unless(['serviceChangeAddress'], () =>
      serviceChangeAddressAt(pattern, provisionOf(provisioningOf(profile), 1), local),
    );
  if (codec.lacksGroupNames && trunks.type !== 'E1')
    yield {
      path: ['gateways', 'trunks'],
      message: 'circuits with one number fill groups of 31, so expected the type E1',
    };
}

function* trafficProblems(profile: Profile): Generator<Problem> {
  const { role, mix, templates, incidents } = profile;
  const builtIn = role === 'msc' ? Object.keys(MSC_STIMULI) : [...Object.keys(STIMULI), TRUNK_CALL];
  const names = [...builtIn];
  for (const key of ['templates', 'procedures'] as const) {
    for (const name of Object.keys(profile[key])) {
      if (!/^[a-z][\w-]{0,63}$/i.test(name) || names.includes(name)) {
        const message =
          'expected a name of letters, digits, - and _ that no built-in procedure has, nor one of your own';
        yield { path: [key, name], message };
      }
      names.push(name);
    }
  }
  for (const [name, template] of Object.entries(templates)) {
    const message = templateProblem(template, profile);
    if (message) yield { path: ['templates', name, 'actions'], message };
  }
  for (const name of Object.keys(mix ?? {})) {
    if (!names.includes(name)) {
      yield {
        path: ['mix', name],
        message: `this is neither a template nor a procedure of role ${role}: ${names.join(', ')}${didYouMean(name, names)}`,
      };
    }
  }
  if (mix && !Object.values(mix).some(Boolean))
    yield { path: ['mix'], message: 'expected a procedure with a weight above 0' };
  for (const [index, incident] of incidents.entries()) {
    if (role === 'msc' && isGatewayIncident(incident)) {
      yield {
        path: ['incidents', index, 'kind'],
        message: `with role msc the gateways are real, so expected one of ${MSC_INCIDENTS.join(', ')}`,
      };
    }
  }
}

function* callCommandProblems({ role, mix, stages }: Profile): Generator<Problem> {
  const path = ['callCommand'];
  if (role === 'msc') yield { path, message: 'this is only for role mgw' };
  if (mix) yield { path, message: 'the command gets the whole rate, so expected no mix' };
  if (stages.some(isClosedLoop)) yield { path, message: 'the command needs a number as its rate, and not max' };
}

function scopeProblem({ metric, procedure, stage }: Rule, profile: Profile): string | undefined {
  const { role, stages, templates, procedures } = profile;
  const names = [...procedureNames(({ side }) => side === role), ...Object.keys(templates), ...Object.keys(procedures)];
  if (profile.isup) names.push(TRUNK_CALL);
  // A custom procedure names its own steps, as in NAME/STEP.
  if (procedure !== null && !names.includes(procedure) && !Object.hasOwn(procedures, procedure.split('/')[0]!)) {
    const [reportedAs] = procedureNames(({ side, mix }) => side === role && mix?.includes(procedure));
    const hint = reportedAs
      ? `; did you mean ${reportedAs}?`
      : didYouMean(procedure, [...names, ...stages.map((_, index) => `stage${index + 1}`)]);
    return `no request is reported as '${procedure}'${hint || '.'} There are: ${names.join(', ')}`;
  }
  if (stage !== null && !stages[stage - 1]) {
    const nearest = Math.min(Math.max(stage, 1), stages.length);
    return `there is no stage ${stage}, as they count from 1 to ${stages.length}; did you mean stage${nearest}?`;
  }
  if (TRUNK_METRICS.includes(metric) && !profile.isup) return 'this needs a trunk peer, so add isup to the profile';
  return metric === 'allRegistered' && role === 'msc'
    ? 'with role msc the gateways register before the run'
    : undefined;
}

function* thresholdProblems(profile: Profile): Generator<Problem> {
  const { rules } = profile.thresholds;
  for (const rule of rulesOf(profile.thresholds)) {
    const problem = scopeProblem(rule, profile);
    const index = rules.findLastIndex((each) => parseRule(each).name === rule.name);
    const path = index < 0 ? ['thresholds', rule.metric] : ['thresholds', 'rules', index];
    if (problem) yield { path, message: `${rule.name}: ${problem}` };
  }
}

/** Finds keys that are valid alone but conflict with each other. It runs again once flags have changed the profile. */
export function* problemsBetweenKeys(profile: Profile): Generator<Problem> {
  const { role, gateways, target, secondaries, listen } = profile;
  const unprovisioned = provisionProblem(provisioningOf(profile), gateways.count);
  if (unprovisioned) yield unprovisioned;
  if (role === 'msc' && profile.mutated.share > 0) yield { path: ['mutated'], message: 'this is only for role mgw' };
  if (role === 'msc' && (target !== undefined || secondaries.length > 0)) {
    yield {
      path: [target === undefined ? 'secondaries' : 'target'],
      message: 'with role msc the gateways come to mcstorm, so say where with listen or --listen',
    };
  }
  if (role === 'mgw' && listen !== undefined) yield { path: ['listen'], message: 'this is only for role msc' };
  if (profile.isup && role === 'msc') yield { path: ['isup'], message: 'this is only for role mgw' };
  else if (profile.isup && !unprovisioned) yield* new CircuitLayout(provisioningOf(profile), profile.isup).problems();
  if (profile.callCommand !== undefined) yield* callCommandProblems(profile);
  if (profile.overload && profile.thresholds.stopEarly)
    yield { path: ['overload'], message: 'such a test breaks its thresholds on purpose, so it cannot have stopEarly' };
  if (profile.overload && role === 'mgw' && !profile.mix && gateways.register === 'once')
    yield { path: ['overload'], message: 'gateways that register once keep up no load. Give the profile a mix' };
  yield* gatewayProblems(profile);
  yield* linkProblems(profile);
  yield* trafficProblems(profile);
  yield* thresholdProblems(profile);
}
