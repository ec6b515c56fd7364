import { labelLog } from '../label.js';
import { findView, type Model, type Service } from '../model.js';
import { describeFeature } from './describe-view.js';
import { documentation, durationText, listText, type Setting, setting, under, valuesOf } from './description.js';

export function labelSetting({ label, labelDefinition, time: serviceTime }: Service, model: Model): Setting {
  if (!labelDefinition) return setting('label', label);
  const { name, type, from, keys, time, column, q, n, where, horizon } = labelDefinition;
  const log = labelLog(findView(model, from), labelDefinition);
  const phrases = [
    ...log.features.map((feature) => `${describeFeature(log, feature).formula}`),
    `from ${from}${keys.length > 0 ? ` by ${keys.map((key) => key.name).join(', ')}` : ''}`,
    ...(time === serviceTime ? [] : [`at ${time}`]),
  ];
  return {
    ...setting('label', `${name} (${type}): ${phrases.join('; ')}`),
    values: [
      ['label', name],
      ...under('label', [
        ['from', from],
        ['function', labelDefinition.function],
        ['column', column],
        ['q', q],
        ['n', n],
        ['horizon', durationText(horizon)],
        ['where', where],
        ['lookup_key', listText(keys.map((key) => `${key.name}: ${key.type}`))],
        ['timestamp_lookup_key', time === serviceTime ? undefined : time],
        ...valuesOf(documentation(labelDefinition)),
      ]),
    ],
  };
}
