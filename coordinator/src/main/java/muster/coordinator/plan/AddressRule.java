package muster.coordinator.plan;

import io.netty.handler.ipfilter.IpFilterRuleType;
import io.netty.handler.ipfilter.IpSubnetFilterRule;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import muster.protocol.Message;

/** Picks a node's own address, by CIDR or by interface name. */
public record AddressRule(String text) {
    static Optional<AddressRule> parse(String text) {
        String first = text.split("/", 2)[0];
        try {
            // The library would look up a host's name.
            boolean valid = text.contains("/")
                    ? isIp(first)
                            && new IpSubnetFilterRule(text, IpFilterRuleType.ACCEPT).ruleType()
                                    == IpFilterRuleType.ACCEPT
                    : !isIp(text) && text.matches("[A-Za-z][\\w.:@-]{0,30}");
            return valid ? Optional.of(new AddressRule(text)) : Optional.empty();
        } catch (IllegalArgumentException e) {
            return Optional.empty();
        }
    }

    public static boolean isIp(String text) {
        return (NetUtil.isValidIpV4Address(text) || NetUtil.isValidIpV6Address(text)) && text.matches("[0-9A-Fa-f:.]+");
    }

    /** One spelling for each IP address or host name. */
    public static String canonical(String host) {
        return isIp(host)
                ? NetUtil.bytesToIpAddress(NetUtil.createByteArrayFromIpAddressString(host))
                : host.toLowerCase(Locale.ROOT);
    }

    /** However each is spelt. */
    public static boolean isSameIp(String one, String other) {
        return isIp(one) && canonical(one).equals(canonical(other));
    }

    /** An interface with both kinds of address gives its IPv4 ones. */
    public List<Message.Address> matches(List<Message.Address> addresses) {
        if (text.contains("/")) {
            return addresses.stream().filter(address -> covers(address.ip())).toList();
        }
        List<Message.Address> all = addresses.stream()
                .filter(address -> address.device().equals(text))
                .toList();
        List<Message.Address> ipv4 =
                all.stream().filter(address -> !address.ip().contains(":")).toList();
        return ipv4.isEmpty() ? all : ipv4;
    }

    private boolean covers(String ip) {
        return isIp(ip)
                && new IpSubnetFilterRule(text, IpFilterRuleType.ACCEPT)
                        .matches(new InetSocketAddress(NetUtil.createInetAddressFromIpAddressString(ip), 0));
    }
}
