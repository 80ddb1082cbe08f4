import type { ComponentChildren, JSX } from 'preact';

/** A line of a `<dl class="facts">`. `action` is a button at its end. */
export function Fact(props: {
  label: string;
  action?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div>
      <dt>{props.label}</dt>
      <dd>
        <div>{props.children}</div>
        {props.action}
      </dd>
    </div>
  );
}
