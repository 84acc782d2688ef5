import { Plus, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { namePool, type Pool } from '@domainset/domain';
import { Checkbox, Field, Select } from '../../ui/field.js';
import { IconButton } from '../../ui/icon-button.js';
import type { FormField } from './fields.js';
import type { Row, Value, Values } from './values.js';

/** What the chosen host and tenant have. */
export interface Offers {
  readonly pools: readonly Pool[];
  /** By the name of the field. */
  readonly suggestions: Readonly<Record<string, readonly string[] | undefined>>;
}

interface Props {
  readonly values: Values;
  readonly offers: Offers;
  readonly onChange: (key: string, value: Value) => void;
}

type InputProps = Props & { readonly field: FormField };

export function Inputs(props: Props & { readonly fields: readonly FormField[] }): ReactNode {
  return props.fields.map((field) => <Input key={field.name} {...props} field={field} />);
}

function Input(props: InputProps): ReactNode {
  const { field, values, offers, onChange } = props;
  const { name, label, hint, kind, isRequired, isNullable, options } = field;
  if (kind === 'rows') return <Rows {...props} />;
  if (kind === 'pools') return <Pools {...props} />;
  const value = textIn(values, name);
  const control = { label, hint, value, onChange: (text: string) => onChange(name, text) };
  if (kind === 'choice')
    return <Select {...control} options={options} none={isRequired ? undefined : '–'} />;
  if (kind === 'flag')
    return (
      <Checkbox {...control} value={value === 'true'} onChange={(on) => onChange(name, `${on}`)} />
    );
  return (
    <Field
      {...control}
      name={name}
      required={isRequired && !isNullable}
      suggestions={offers.suggestions[name]}
    />
  );
}

function Pools({ field: { name, label, hint }, values, offers, onChange }: InputProps): ReactNode {
  return (
    <fieldset className="wide">
      <legend className="strong">{label}</legend>
      <small>{offers.pools.length > 0 ? hint : 'Choose a host first.'}</small>
      <div className="fields by-pool">
        {offers.pools.map((pool) => (
          <Field
            key={pool}
            label={namePool(pool).replace('domain', 'Domain')}
            placeholder="none"
            value={textIn(values, `${name}.${pool}`)}
            onChange={(amount) => onChange(`${name}.${pool}`, amount)}
          />
        ))}
      </div>
    </fieldset>
  );
}

function Rows({ field, values, offers, onChange }: InputProps): ReactNode {
  const { name, label, hint, columns } = field;
  const given = values[name];
  const rows = typeof given === 'object' ? given : [];
  const set = (next: readonly Row[]): void => onChange(name, next);
  return (
    <fieldset className="wide stack tight">
      <legend className="strong">{label}</legend>
      <small>{hint}</small>
      {rows.map((row, index) => (
        <fieldset key={index} className="form-row" aria-label={`Row ${index + 1}`}>
          <div className="fields">
            <Inputs
              // The first row's hints serve for all.
              fields={columns.map((each) => (index === 0 ? each : { ...each, hint: undefined }))}
              values={row}
              offers={offers}
              onChange={(key, text) => set(rows.with(index, { ...row, [key]: text as string }))}
            />
          </div>
          <IconButton
            icon={Trash2}
            label={`Remove row ${index + 1}`}
            onClick={() => set(rows.toSpliced(index, 1))}
          />
        </fieldset>
      ))}
      <div>
        <button type="button" className="button" onClick={() => set([...rows, {}])}>
          <Plus /> Add a row
        </button>
      </div>
    </fieldset>
  );
}

function textIn(values: Values, key: string): string {
  const value = values[key];
  return typeof value === 'string' ? value : '';
}
