package muster.coordinator.engine.enrolment;

import muster.coordinator.model.Cause;
import muster.protocol.Message;

/** Why an agent may not come in, as it is told and as operators are. */
record Refusal(Message.Refused.Cause wire, Cause cause, String reason) {
    static Refusal ofVersion(String reason) {
        return new Refusal(Message.Refused.Cause.VERSION, Cause.VERSION, reason);
    }

    static Refusal ofToken(String reason) {
        return new Refusal(Message.Refused.Cause.WRONG_TOKEN, Cause.WRONG_TOKEN, reason);
    }

    static Refusal ofPlace(String reason) {
        return new Refusal(Message.Refused.Cause.CONFLICT, Cause.CONFLICT, reason);
    }
}
