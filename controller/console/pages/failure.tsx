import { FAILURES, type Failure } from "../../../schema/failure.ts";
import type { Page } from "../frame.tsx";
import { Banner, Prose } from "../parts.tsx";

export function failurePage({ code, message }: Failure, requestId: string): Page {
  const { status } = FAILURES[code];
  const title = status === 404 ? "Not found" : status >= 500 ? "Something went wrong" : "That was refused";
  const body = (
    <>
      <Banner mood="bad" title={title} detail={<Prose text={message.slice(0, 2000)} />}>
        <a class="button quiet" href="/">
          Back to the fleet
        </a>
      </Banner>
      <p class="faint">
        {`${status} ${code} · request `}
        <code>{requestId}</code>
      </p>
    </>
  );
  return { title, body };
}
