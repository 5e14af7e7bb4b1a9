package muster.coordinator.plan;

import io.netty.util.NetUtil;
import java.math.BigInteger;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import muster.protocol.Message;

/** Picks a node's own address, by CIDR or by interface name. */
public record AddressRule(String text) {
    static Optional<AddressRule> parse(String text) {
        String[] parts = text.split("/", 2);
        byte[] network = NetUtil.createByteArrayFromIpAddressString(parts[0]);
        boolean valid = parts.length == 1
                ? network == null && text.matches("[A-Za-z][\\w.:@-]{0,30}")
                : network != null && parts[1].matches("\\d{1,3}") && Integer.parseInt(parts[1]) <= network.length * 8;
        return valid ? Optional.of(new AddressRule(text)) : Optional.empty();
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
        String[] parts = text.split("/", 2);
        byte[] network = NetUtil.createByteArrayFromIpAddressString(parts[0]);
        byte[] address = NetUtil.createByteArrayFromIpAddressString(ip);
        if (network == null || address == null || network.length != address.length) {
            return false;
        }
        int hostBits = network.length * 8 - Integer.parseInt(parts[1]);
        return new BigInteger(1, network).shiftRight(hostBits).equals(new BigInteger(1, address).shiftRight(hostBits));
    }
}
